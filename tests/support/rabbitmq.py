"""A RabbitMQ node of the test's own, with every socket on loopback."""

from tests.support.tools import free_port, listens, tool, wait_until


class RabbitMQ:
    def __init__(self, lab):
        # Debian's rabbitmq-server on the path is a wrapper that runs the system's node.
        server = tool("/usr/lib/rabbitmq/bin/rabbitmq-server")
        self.port, names = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        home = lab.folder / "rabbitmq"
        home.mkdir()
        (home / "plugins").write_text("[rabbitmq_mqtt].")
        (home / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n"
        )
        lab.start(tool("epmd"), "-address", "127.0.0.1", "-port", names)
        wait_until(lambda: listens(names))
        # Left to name itself, the node would first try its port on every interface.
        loopback = (
            "-sname test@localhost -start_epmd false -kernel inet_dist_use_interface {127,0,0,1}"
        )
        node = lab.start(
            server,
            env={
                "HOME": str(home),
                "ERL_EPMD_ADDRESS": "127.0.0.1",
                "ERL_EPMD_PORT": str(names),
                "RABBITMQ_ALLOW_INPUT": "1",  # the script then becomes the node, and can be killed
                "RABBITMQ_NODENAME": "test@localhost",
                "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": f"-noinput +sbwt none {loopback}",
                "RABBITMQ_CONF_ENV_FILE": str(home / "none"),
                "RABBITMQ_CONFIG_FILE": str(home / "rabbitmq.conf"),
                "RABBITMQ_ENABLED_PLUGINS_FILE": str(home / "plugins"),
                "RABBITMQ_MNESIA_BASE": str(home),
                "RABBITMQ_LOG_BASE": str(home),
                "RABBITMQ_LOGS": "-",
            },
        )
        node.wait_for("Server startup complete", timeout=90)
