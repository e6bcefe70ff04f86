"""Why a TLS handshake failed, and what to do about it."""

import ssl

from monitor.bus.endpoint import Endpoint

_AUTHORITY = "set mqtt.ca_file to the authority that signed it, with any intermediate ones"
_WEAK = "make it and its authority anew, with SHA-256 and keys of 2,048 bits or more"
_BY_VERIFY_CODE = {  # X509_V_ERR_* in OpenSSL's x509_vfy.h
    **dict.fromkeys((2, 7, 19, 20, 21), _AUTHORITY),
    9: "check this machine's clock",
    10: "renew it or its authority, or check this machine's clock",
    18: f"{_AUTHORITY}; an authority and its server need different subjects",
    62: "name the broker in the URL as its certificate does",
    64: "name the broker as its certificate does, or add the address to its subjectAltName",
    **dict.fromkeys((66, 67, 68), _WEAK),
}
_BY_ALERT = {
    "no application protocol": "check mqtt.alpn",
    "protocol version": "it must offer TLS 1.2 or later",
    "unrecognized name": "check the host name in the URL",
    "certificate required": "it wants a client certificate: set mqtt.cert_file and mqtt.key_file",
    "certificate expired": "renew mqtt.cert_file",
    "unknown ca": "it does not trust the authority of mqtt.cert_file",
}


def refusal(error: ssl.SSLError, endpoint: Endpoint) -> str | None:
    """The message, if one side would not accept the other. Other failures may pass."""
    if isinstance(error, ssl.SSLCertVerificationError):
        advice = _BY_VERIFY_CODE.get(error.verify_code, "mend it or its authority")
        cause = error.verify_message.rstrip(".")
        return f"the certificate of {endpoint} is not trusted: {cause}; {advice}"
    text = str(error).lower().replace("_", " ")  # Python has no `reason` for the newer alerts
    for alert, advice in _BY_ALERT.items():
        if alert in text:
            return f"{endpoint} refused the TLS handshake ({alert}); {advice}"
    if "alert" in text:
        return (
            f"{endpoint} refused the TLS handshake ({error.reason}); "
            "check mqtt.cert_file and mqtt.key_file"
        )
    return None
