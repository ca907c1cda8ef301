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
