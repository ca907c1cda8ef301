# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1s

tests:
  - name: an outage makes the estimate stale, but a lone peak or an ended run does not
    interval: 1s
    input_series:
      - series: aoilab_age_oldest{role="orchestrator"}
        values: 1 1 90 1 1 1 1 1 1 1 50+50x9 500x20
      - series: aoilab_age_nominal{role="orchestrator"}
        values: 2x40
      - series: aoilab_running{role="orchestrator"}
        values: 1x19 0x20
      - series: aoilab_running{role="sender"}
        values: 1x40
    alert_rule_test:
      - {eval_time: 2s, alertname: AoilabEstimateStale}
      - {eval_time: 9s, alertname: AoilabEstimateStale}
      - eval_time: 15s
        alertname: AoilabEstimateStale
        exp_alerts:
          - exp_labels: {role: orchestrator, severity: warning}
            exp_annotations: {summary: An estimate is 150 times as old as this link's usual peak.}
      - {eval_time: 30s, alertname: AoilabEstimateStale}

  - name: a role that stays away is down, but not one that restarts, nor another job
    interval: 1s
    input_series:
      - series: up{job="aoilab", role="proxy"}
        values: 1x4 0x14 1x10
      - series: up{job="aoilab", role="sender"}
        values: 1x11 0x4 1x13
      - series: up{job="other"}
        values: 0x30
    alert_rule_test:
      - eval_time: 15s
        alertname: AoilabRoleDown
        exp_alerts:
          - exp_labels: {job: aoilab, role: proxy, severity: critical}
            exp_annotations: {summary: The proxy does not answer.}
      - {eval_time: 21s, alertname: AoilabRoleDown}

  - name: a failed run is reported for five minutes
    interval: 10s
    input_series:
      - series: aoilab_runs_total{status="failed"}
        values: 0x5 1x40
      - series: aoilab_runs_total{status="complete"}
        values: 0+1x46
    alert_rule_test:
      - {eval_time: 50s, alertname: AoilabRunFailed}
      - eval_time: 70s
        alertname: AoilabRunFailed
        exp_alerts:
          - exp_labels: {status: failed, severity: warning}
            exp_annotations:
              summary: A run failed in the last 5 minutes; the orchestrator's log says why.
      - {eval_time: 7m, alertname: AoilabRunFailed}

  - name: timers are late when most miss by half a bit, not when a few do or none fires
    interval: 1s
    input_series:
      - series: aoilab_timer_lateness_seconds_bucket{role="proxy", le="0.0005"}
        values: 0+10x60
      - series: aoilab_timer_lateness_seconds_bucket{role="receiver", le="0.0005"}
        values: 0+90x60
      - series: aoilab_timer_lateness_seconds_bucket{role="proxy", le="0.002"}
        values: 0+100x60
      - series: aoilab_timer_lateness_seconds_bucket{role="receiver", le="0.002"}
        values: 0+100x60
      - series: aoilab_timer_lateness_seconds_bucket{role="proxy", le="+Inf"}
        values: 0+100x60
      - series: aoilab_timer_lateness_seconds_bucket{role="receiver", le="+Inf"}
        values: 0+100x60
      - series: aoilab_timer_lateness_seconds_bucket{role="sender", le="0.002"}
        values: 1x60
      - series: aoilab_timer_lateness_seconds_bucket{role="sender", le="+Inf"}
        values: 1x60
      - series: aoilab_bit_duration_seconds{role="proxy"}
        values: 0.001x60
      - series: aoilab_bit_duration_seconds{role="receiver"}
        values: 0.001x60
      - series: aoilab_bit_duration_seconds{role="sender"}
        values: 0.001x60
    alert_rule_test:
      - {eval_time: 10s, alertname: AoilabTimersLate}
      - eval_time: 45s
        alertname: AoilabTimersLate
        exp_alerts:
          - exp_labels: {role: proxy, severity: warning}
            exp_annotations: {summary: The proxy's host cannot keep up; lower live.speed.}

  - name: a degraded verdict stands until a faithful one
    interval: 1s
    input_series:
      - series: aoilab_degraded
        values: 0 1 0
    alert_rule_test:
      - {eval_time: 0s, alertname: AoilabRunDegraded}
      - eval_time: 1s
        alertname: AoilabRunDegraded
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The hosts did not keep up with the last run; its summary names the cause.
      - {eval_time: 2s, alertname: AoilabRunDegraded}

  - name: a topic that stays past its limit is stale, but not one with a lone peak
    interval: 1s
    input_series:
      - series: aoilab_topic_age_seconds{topic="silent"}
        values: 0+1x20
      - series: aoilab_topic_age_seconds{topic="busy"}
        values: 0x9 9 0x10
      - series: aoilab_topic_age_limit_seconds{topic="silent"}
        values: 5x20
      - series: aoilab_topic_age_limit_seconds{topic="busy"}
        values: 5x20
    alert_rule_test:
      - {eval_time: 5s, alertname: AoilabTopicStale}
      - eval_time: 10s
        alertname: AoilabTopicStale
        exp_alerts:
          - exp_labels: {topic: silent, severity: warning}
            exp_annotations: {summary: The newest message on silent is 10s old.}

  - name: a broker that stays away and stamps from the future are named
    interval: 1s
    input_series:
      - series: aoilab_input_connected
        values: 1 0 0 1 0x20
      - series: aoilab_topic_messages_total{topic="fast", fate="early"}
        values: 0x10 1+1x10
    alert_rule_test:
      - {eval_time: 9s, alertname: AoilabBrokerLost}
      - {eval_time: 9s, alertname: AoilabClockOffset}
      - eval_time: 20s
        alertname: AoilabBrokerLost
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "aoilab age cannot reach its broker, so every topic grows old."}
      - eval_time: 20s
        alertname: AoilabClockOffset
        exp_alerts:
          - exp_labels: {topic: fast, fate: early, severity: warning}
            exp_annotations: {summary: Stamps on fast lie in the future; synchronize the clocks.}
