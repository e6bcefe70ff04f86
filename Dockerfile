FROM python:3.11.13-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY config config
COPY examples examples
COPY monitor monitor
RUN python -m venv /opt/hprs \
 && /opt/hprs/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/hprs /opt/hprs
ENV PATH="/opt/hprs/bin:$PATH" \
    PYTHONUNBUFFERED=1 \
    HPRS_HTTP_HOST=0.0.0.0 \
    HPRS_HTTP_PORT=9108
USER 10001:10001
EXPOSE 9108
# Healthy means connected to the broker and subscribed.
HEALTHCHECK --interval=5s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['HPRS_HTTP_PORT'])); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["hprs"]
CMD ["serve"]
