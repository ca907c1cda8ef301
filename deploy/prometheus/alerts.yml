groups:
  - name: aoilab
    rules:
      - alert: AoilabEstimateStale
        # Relative to the link's own cycle, so that one rule fits every scenario and speed.
        expr: aoilab_age_oldest / aoilab_age_nominal > 20 and aoilab_running == 1
        for: 5s
        labels: {severity: warning}
        annotations:
          summary: An estimate is {{ $value | printf "%.0f" }} times as old as this link's usual peak.

      - alert: AoilabRoleDown
        expr: up{job="aoilab"} == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.role }} does not answer.

      - alert: AoilabRunFailed
        expr: increase(aoilab_runs_total{status="failed"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A run failed in the last 5 minutes; the orchestrator's log says why.

      - alert: AoilabTimersLate
        expr: |
          histogram_quantile(0.5, rate(aoilab_timer_lateness_seconds_bucket[30s]))
            > aoilab_bit_duration_seconds / 2
        for: 15s
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.role }}'s host cannot keep up; lower live.speed.

      - alert: AoilabRunDegraded
        expr: aoilab_degraded == 1
        labels: {severity: warning}
        annotations:
          summary: The hosts did not keep up with the last run; its summary names the cause.

  # For `aoilab age mqtt://...` and `aoilab age -`.
  - name: aoilab-age
    rules:
      - alert: AoilabTopicStale
        # The limit is --deadline, or without one ten times the topic's own mean peak age.
        expr: aoilab_topic_age_seconds > aoilab_topic_age_limit_seconds
        for: 2s
        labels: {severity: warning}
        annotations:
          summary: The newest message on {{ $labels.topic }} is {{ $value | humanizeDuration }} old.

      - alert: AoilabBrokerLost
        expr: aoilab_input_connected == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: aoilab age cannot reach its broker, so every topic grows old.

      - alert: AoilabClockOffset
        expr: increase(aoilab_topic_messages_total{fate="early"}[1m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Stamps on {{ $labels.topic }} lie in the future; synchronize the clocks.
