# Alerts for whoever operates the monitor. Alerts for vehicles go over MQTT, never through here.
groups:
  - name: hprs
    rules:
      - alert: HprsMonitorDown
        expr: up{job="hprs"} == 0 or absent(up{job="hprs"})
        for: 15s
        labels:
          severity: critical
        annotations:
          summary: The monitor does not answer, so its vehicles may be unwatched.

      - alert: HprsBrokerLost
        expr: hprs_broker_connected == 0
        for: 10s
        labels:
          severity: critical
        annotations:
          summary: The monitor has no broker. No samples come in and no alerts go out.

      # A takeover may be over in seconds; the alert stays for a minute so that it is seen.
      - alert: HprsTakeoverNotAcknowledged
        expr: max_over_time(hprs_takeover_unacknowledged_seconds[1m]) > 2
        labels:
          severity: critical
        annotations:
          summary: No actuator confirmed a takeover within 2 s.

      # From the alerts and not the states, so that a nap in a parked car calls nobody.
      - alert: HprsDriverUnresponsive
        expr: increase(hprs_alert_causes_total{cause="unresponsive"}[5m]) > 0
        labels:
          severity: critical
        annotations:
          summary: A driver did not respond, and the automation was asked to take over.

      - alert: HprsDriverDrowsy
        expr: >
          sum without (event) (increase(hprs_alerts_total{kind="drowsiness", event="raised"}[5m])) > 0
          or hprs_alerts_active{kind="drowsiness"} > 0
        labels:
          severity: warning
        annotations:
          summary: A driver is drowsy, or was in the last 5 minutes.

      - alert: HprsGazeLost
        expr: hprs_gaze_lost > 0
        labels:
          severity: warning
        annotations:
          summary: A camera has lost its driver's eyes. hprs_vehicle_gaze_lost names the vehicle.

      - alert: HprsAlertsNotSent
        expr: increase(hprs_messages_unsent_total{kind="alert"}[1m]) > 0
        labels:
          severity: critical
        annotations:
          summary: Alerts expired before the broker took them.

      - alert: HprsSheddingSamples
        expr: increase(hprs_samples_shed_total[1m]) > 0
        labels:
          severity: warning
        annotations:
          summary: The monitor is overloaded and drops samples. Its log names the vehicles.

      - alert: HprsRefusingSamples
        expr: >
          sum without (reason) (rate(hprs_samples_refused_total[2m]))
          / rate(hprs_samples_received_total[2m]) > 0.01
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of samples are refused. The errors topics say why."

      - alert: HprsHighLatency
        expr: histogram_quantile(0.99, rate(hprs_publish_latency_seconds_bucket[2m])) > 0.05
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: Over 1% of states and alerts are published more than 50 ms after their sample came.

      - alert: HprsPartitionWithoutWorker
        expr: sum by (job, partition) (hprs_partition_served) == 0
        for: 10s
        labels:
          severity: critical
        annotations:
          summary: No worker serves partition {{ $labels.partition }}, so its vehicles are unwatched.

      - alert: HprsPartitionServedTwice
        expr: sum by (job, partition) (hprs_partition_served) > 1
        for: 30s
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} workers serve partition {{ $labels.partition }}, so its alerts are duplicated."

      - alert: HprsRecordingStopped
        expr: hprs_recording == 0
        labels:
          severity: warning
        annotations:
          summary: The recorder cannot write, and keeps trying. Monitoring goes on.

      - alert: HprsRecordingHasHoles
        expr: increase(hprs_recording_missing_samples_total[5m]) > 0
        labels:
          severity: warning
        annotations:
          summary: Samples are missing from the recording. Its report says where.
