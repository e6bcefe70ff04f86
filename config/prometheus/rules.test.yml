# promtool test rules config/prometheus/rules.test.yml
rule_files:
  - rules.yml
evaluation_interval: 5s

tests:
  - name: one failed scrape is forgiven, an outage is not
    interval: 5s
    input_series:
      - series: up{job="hprs", instance="a"}
        values: 1 0 1 1 0 0 0 0 0 1
    alert_rule_test:
      - {eval_time: 5s, alertname: HprsMonitorDown}
      - eval_time: 35s
        alertname: HprsMonitorDown
        exp_alerts:
          - exp_labels: {job: hprs, instance: a, severity: critical}
            exp_annotations: &down
              summary: The monitor does not answer, so its vehicles may be unwatched.
      - {eval_time: 45s, alertname: HprsMonitorDown}

  - name: a monitor that is not scraped at all is down
    interval: 5s
    input_series:
      - series: up{job="other", instance="a"}
        values: 1x10
    alert_rule_test:
      - eval_time: 20s
        alertname: HprsMonitorDown
        exp_alerts:
          - exp_labels: {job: hprs, severity: critical}
            exp_annotations: *down

  - name: a quick reconnection is forgiven, a lost broker is not
    interval: 5s
    input_series:
      - series: hprs_broker_connected{instance="a"}
        values: 1 0 1 0 0 0 1
    alert_rule_test:
      - {eval_time: 5s, alertname: HprsBrokerLost}
      - eval_time: 25s
        alertname: HprsBrokerLost
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: The monitor has no broker. No samples come in and no alerts go out.
      - {eval_time: 30s, alertname: HprsBrokerLost}

  - name: an unconfirmed takeover is reported even if it ends between evaluations
    interval: 1s
    input_series:
      - series: hprs_takeover_unacknowledged_seconds{instance="a"}
        values: 0 0.5 1.5 0 0 0 0.5 1.5 2.5 0x80
    alert_rule_test:
      - {eval_time: 5s, alertname: HprsTakeoverNotAcknowledged}
      - eval_time: 10s
        alertname: HprsTakeoverNotAcknowledged
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: No actuator confirmed a takeover within 2 s.
      - {eval_time: 75s, alertname: HprsTakeoverNotAcknowledged}

  - name: a takeover from an unresponsive driver is reported, one for the score is not
    interval: 5s
    input_series:
      - series: hprs_alert_causes_total{instance="a", kind="takeover", cause="scrambled"}
        values: 0+1x80
      - series: hprs_alert_causes_total{instance="a", kind="takeover", cause="unresponsive"}
        values: 0 0 0 1x77
    alert_rule_test:
      - {eval_time: 10s, alertname: HprsDriverUnresponsive}
      - eval_time: 15s
        alertname: HprsDriverUnresponsive
        exp_alerts:
          - exp_labels: {instance: a, kind: takeover, cause: unresponsive, severity: critical}
            exp_annotations:
              summary: A driver did not respond, and the automation was asked to take over.
      - {eval_time: 6m, alertname: HprsDriverUnresponsive}

  - name: drowsiness is reported if no scrape saw it stand, and for as long as it stands
    interval: 5s
    input_series:
      - series: hprs_alerts_total{instance="brief", kind="drowsiness", event="raised"}
        values: 0 0 0 1x90
      - series: hprs_alerts_total{instance="long", kind="drowsiness", event="raised"}
        values: 0 0 0 1x90
      - series: hprs_alerts_active{instance="long", kind="drowsiness"}
        values: 0 0 0 1x75 0x15
    alert_rule_test:
      - {eval_time: 10s, alertname: HprsDriverDrowsy}
      - eval_time: 15s
        alertname: HprsDriverDrowsy
        exp_alerts:
          - exp_labels: {instance: brief, kind: drowsiness, severity: warning}
            exp_annotations: &drowsy
              summary: A driver is drowsy, or was in the last 5 minutes.
          - &long
            exp_labels: {instance: long, kind: drowsiness, severity: warning}
            exp_annotations: *drowsy
      - {eval_time: 6m, alertname: HprsDriverDrowsy, exp_alerts: [*long]}
      - {eval_time: 7m, alertname: HprsDriverDrowsy}

  - name: a lost camera is reported until it is back
    interval: 5s
    input_series:
      - series: hprs_gaze_lost{instance="a"}
        values: 0 1 0
    alert_rule_test:
      - eval_time: 5s
        alertname: HprsGazeLost
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: A camera has lost its driver's eyes. hprs_vehicle_gaze_lost names the vehicle.
      - {eval_time: 10s, alertname: HprsGazeLost}

  - name: an unsent alert matters, an unsent state does not
    interval: 5s
    input_series:
      - series: hprs_messages_unsent_total{instance="a", kind="other"}
        values: 0+10x6
      - series: hprs_messages_unsent_total{instance="a", kind="alert"}
        values: 0 0 0 0 1 1 1
    alert_rule_test:
      - {eval_time: 15s, alertname: HprsAlertsNotSent}
      - eval_time: 20s
        alertname: HprsAlertsNotSent
        exp_alerts:
          - exp_labels: {instance: a, kind: alert, severity: critical}
            exp_annotations:
              summary: Alerts expired before the broker took them.

  - name: the first shed sample is reported, for a minute
    interval: 5s
    input_series:
      - series: hprs_samples_shed_total{instance="a"}
        values: 0 0 0 1x20
    alert_rule_test:
      - {eval_time: 10s, alertname: HprsSheddingSamples}
      - eval_time: 15s
        alertname: HprsSheddingSamples
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: The monitor is overloaded and drops samples. Its log names the vehicles.
      - {eval_time: 90s, alertname: HprsSheddingSamples}

  - name: refusals of all reasons add up, and an idle monitor has none
    interval: 5s
    input_series:
      - series: hprs_samples_received_total{instance="bad"}
        values: 0+1000x60
      - series: hprs_samples_refused_total{instance="bad", reason="bad_json"}
        values: 0+8x60
      - series: hprs_samples_refused_total{instance="bad", reason="bad_value"}
        values: 0+7x60
      - series: hprs_samples_received_total{instance="good"}
        values: 0+1000x60
      - series: hprs_samples_refused_total{instance="good", reason="bad_json"}
        values: 0+8x60
      - series: hprs_samples_received_total{instance="idle"}
        values: 0x60
      - series: hprs_samples_refused_total{instance="idle", reason="bad_json"}
        values: 0x60
    alert_rule_test:
      - {eval_time: 30s, alertname: HprsRefusingSamples}
      - eval_time: 4m
        alertname: HprsRefusingSamples
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: 1.5% of samples are refused. The errors topics say why.

  - name: 2% of slow messages are too many, 0.5% are not
    interval: 5s
    input_series:
      - series: hprs_publish_latency_seconds_bucket{instance="slow", le="0.05"}
        values: 0+980x60
      - series: hprs_publish_latency_seconds_bucket{instance="slow", le="0.1"}
        values: 0+1000x60
      - series: hprs_publish_latency_seconds_bucket{instance="slow", le="+Inf"}
        values: 0+1000x60
      - series: hprs_publish_latency_seconds_bucket{instance="quick", le="0.05"}
        values: 0+995x60
      - series: hprs_publish_latency_seconds_bucket{instance="quick", le="0.1"}
        values: 0+1000x60
      - series: hprs_publish_latency_seconds_bucket{instance="quick", le="+Inf"}
        values: 0+1000x60
    alert_rule_test:
      - {eval_time: 30s, alertname: HprsHighLatency}
      - eval_time: 4m
        alertname: HprsHighLatency
        exp_alerts:
          - exp_labels: {instance: slow, severity: warning}
            exp_annotations:
              summary: Over 1% of states and alerts are published more than 50 ms after their sample came.

  - name: a dead worker's partition is missed by the one that lives
    interval: 5s
    input_series:
      - series: hprs_partition_served{job="hprs", instance="a", partition="0"}
        values: 1x12
      - series: hprs_partition_served{job="hprs", instance="a", partition="1"}
        values: 0x12
      - series: hprs_partition_served{job="hprs", instance="b", partition="0"}
        values: 0 0 0 stale _ _ _ _ 0 0
      - series: hprs_partition_served{job="hprs", instance="b", partition="1"}
        values: 1 1 1 stale _ _ _ _ 1 1
    alert_rule_test:
      - {eval_time: 20s, alertname: HprsPartitionWithoutWorker}
      - eval_time: 30s
        alertname: HprsPartitionWithoutWorker
        exp_alerts:
          - exp_labels: {job: hprs, partition: "1", severity: critical}
            exp_annotations:
              summary: No worker serves partition 1, so its vehicles are unwatched.
      - {eval_time: 45s, alertname: HprsPartitionWithoutWorker}
      - {eval_time: 45s, alertname: HprsPartitionServedTwice}

  - name: two workers may overlap briefly, but not for good
    interval: 5s
    input_series:
      - series: hprs_partition_served{job="hprs", instance="a", partition="0"}
        values: 1x12
      - series: hprs_partition_served{job="hprs", instance="b", partition="0"}
        values: 1x12
    alert_rule_test:
      - {eval_time: 20s, alertname: HprsPartitionServedTwice}
      - eval_time: 40s
        alertname: HprsPartitionServedTwice
        exp_alerts:
          - exp_labels: {job: hprs, partition: "0", severity: warning}
            exp_annotations:
              summary: 2 workers serve partition 0, so its alerts are duplicated.

  - name: a recorder that stops is reported
    interval: 5s
    input_series:
      - series: hprs_recording{instance="a"}
        values: 1 1 0 0
    alert_rule_test:
      - {eval_time: 5s, alertname: HprsRecordingStopped}
      - eval_time: 10s
        alertname: HprsRecordingStopped
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: The recorder cannot write, and keeps trying. Monitoring goes on.

  - name: a hole in the recording is reported
    interval: 5s
    input_series:
      - series: hprs_recording_missing_samples_total{instance="a"}
        values: 0 0 20 20
    alert_rule_test:
      - {eval_time: 5s, alertname: HprsRecordingHasHoles}
      - eval_time: 15s
        alertname: HprsRecordingHasHoles
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: Samples are missing from the recording. Its report says where.
