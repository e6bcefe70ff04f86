# docker compose up                   everything, with five simulated cars
# docker compose up --scale cars=0    without them
#
# Nothing here asks for a login, so every port is published on loopback only.

x-hprs: &hprs
  build: .
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  mosquitto:
    image: eclipse-mosquitto:2.0.22
    restart: unless-stopped
    ports: ["127.0.0.1:${MQTT_PORT:-1883}:1883"]
    volumes:
      - ./config/mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro

  monitor:
    <<: *hprs
    environment:
      HPRS_BROKER: mqtt://mosquitto:1883
      HPRS_INSTANCE: monitor  # a container's host name changes when it is made anew
      HPRS_HTTP__ALLOWED_HOSTS: '["monitor"]'  # the name that Prometheus uses
    ports: ["127.0.0.1:${PAGE_PORT:-9108}:9108"]
    depends_on: [mosquitto]

  cars:
    <<: *hprs
    command: [demo, --cars-only]
    environment:
      HPRS_BROKER: mqtt://mosquitto:1883
    healthcheck:
      disable: true  # the cars serve no HTTP
    depends_on:
      monitor:
        condition: service_healthy

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./config/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    depends_on: [monitor]

  grafana:
    image: grafana/grafana:12.2.1
    restart: unless-stopped
    environment:
      # Anyone may look, and there is no administrator with a well-known password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      GF_DASHBOARDS_MIN_REFRESH_INTERVAL: 1s
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./config/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./config/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]

volumes:
  prometheus:
