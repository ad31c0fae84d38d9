groups:
  - name: windwarden-turbines
    rules:
      # `max by` keeps an alert the same one when its turbine moves to another worker.
      - alert: WindwardenComponentWarning
        expr: >-
          max by (farm, turbine, component) (max_over_time(windwarden_alarm_stage[5m])) == 2
          unless on (farm, turbine, component) max_over_time(windwarden_alarm_shelved[5m]) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.farm }}/{{ $labels.turbine }}: the {{ $labels.component }} is running hot"
      - alert: WindwardenComponentCritical
        expr: >-
          max by (farm, turbine, component) (max_over_time(windwarden_alarm_stage[5m])) == 3
          unless on (farm, turbine, component) max_over_time(windwarden_alarm_shelved[5m]) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.farm }}/{{ $labels.turbine }}: the {{ $labels.component }} is running far too hot"
      # The turbines raise no alarm for what they share, so this is the only word of it.
      - alert: WindwardenFarmWarm
        expr: max by (farm, component) (max_over_time(windwarden_farm_stage[5m])) >= 1 < 3
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.component }} runs warm on most of {{ $labels.farm }}: weather, firmware, a stale model or a serial defect"
      - alert: WindwardenFarmCritical
        expr: max by (farm, component) (max_over_time(windwarden_farm_stage[5m])) == 3
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.component }} runs far too hot on most of {{ $labels.farm }}"
      - alert: WindwardenLastingLoss
        expr: max by (farm, turbine, cause) (max_over_time(windwarden_lasting_loss[5m])) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.farm }}/{{ $labels.turbine }} keeps losing energy: it is {{ $labels.cause }}"
      - alert: WindwardenAnemometerDrifting
        expr: max by (farm, turbine) (max_over_time(windwarden_anemometer_drifting[5m])) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.farm }}/{{ $labels.turbine }}: the anemometer differs from its neighbours', while the power does not"
      - alert: WindwardenComponentUnmonitored
        expr: >-
          max by (farm, turbine, component) (windwarden_component_monitored) == 0
          unless on (farm, turbine) windwarden_unscored_hours >= 48
        for: 1d
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.farm }}/{{ $labels.turbine }}: the {{ $labels.component }} is unmonitored: its sensors are masked, or the method abstains"
      - alert: WindwardenTurbineUnmonitored
        expr: max by (farm, turbine) (max_over_time(windwarden_unscored_hours[5m])) >= 48
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.farm }}/{{ $labels.turbine }} is unmonitored: it turns, but no hour has been scored for days"
      - alert: WindwardenTurbineSilent
        expr: >-
          min by (farm, turbine) (windwarden_last_record_age_seconds
          - (windwarden_delivery_interval_seconds or 0 * windwarden_last_record_age_seconds)) > 2 * 3600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.farm }}/{{ $labels.turbine }} has sent nothing for two hours"
      - alert: WindwardenTurbineSetAside
        expr: max by (farm, turbine) (max_over_time(windwarden_turbine_set_aside[5m])) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.farm }}/{{ $labels.turbine }} is set aside after an error, and unmonitored; the worker's log says why"
      # One turbine that drifts has a fault. When most of them do, the model has aged.
      - alert: WindwardenRetrain
        expr: quantile by (farm) (0.5, avg_over_time(windwarden_model_drift[1d])) > 0.5
        for: 7d
        labels: {severity: info}
        annotations:
          summary: "The model of {{ $labels.farm }} no longer fits most turbines; train it again"

  - name: windwarden-workers
    rules:
      - alert: WindwardenNoWorkerReady
        expr: (sum(windwarden_ready) or vector(0)) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker is ready; /readyz says why
      # Under another job's name, as in Kubernetes, a worker is known by the metric that it served.
      - alert: WindwardenWorkerDown
        expr: >-
          up{job="windwarden"} == 0
          or up == 0 and on (job, instance) last_over_time(windwarden_ready[1d])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The worker {{ $labels.instance }} does not answer"
      - alert: WindwardenWorkerNotReady
        expr: windwarden_ready == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The worker {{ $labels.instance }} is not ready; its /readyz says why"
      # Within the process, or the whole process. Between two failures a worker may seem ready.
      - alert: WindwardenRestartLoop
        expr: >-
          increase(windwarden_restarts_total[15m]) > 3
          or changes(process_start_time_seconds[15m]) > 3 and last_over_time(windwarden_ready[15m])
        labels: {severity: critical}
        annotations:
          summary: "The worker {{ $labels.instance }} keeps restarting; its /readyz and its log say why"
      - alert: WindwardenLagging
        expr: sum by (topic) (windwarden_consumer_lag) > 10000
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Workers are far behind on {{ $labels.topic }}"
      - alert: WindwardenRejecting
        expr: sum(rate(windwarden_records_rejected_total[30m])) / sum(rate(windwarden_records_total[30m])) > 0.05
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Over 5 % of records are refused; wind.rejected says why
      - alert: WindwardenModelRefused
        expr: max by (farm) (windwarden_model_refused) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The new model of {{ $labels.farm }} was refused, and the old one is still in use"
      - alert: WindwardenFileUnreadable
        expr: windwarden_file_unreadable == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.file }} of {{ $labels.farm }} cannot be read; the follower's log says why"
      # Either a listed notifier does not answer, or there was one under any job's name and now there is none.
      # Where no notifier is deployed, neither holds.
      - alert: WindwardenNotifierDown
        expr: >-
          up{job="windwarden-notifier"} == 0
          or group(last_over_time(windwarden_receiver_up[1d]))
          unless group(windwarden_receiver_up)
          unless group(up{job="windwarden-notifier"} == 0)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The notifier is down, so its receivers get no alarms
      - alert: WindwardenReceiverDown
        expr: windwarden_receiver_up == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "Alarms do not reach receiver {{ $labels.receiver }}; the notifier's log says why"
