rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 5m

tests:
  - name: a farm-wide change
    interval: 1m
    input_series:
      - {series: 'windwarden_farm_stage{farm="f",component="gearbox"}', values: 0x10 1x20 3x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: WindwardenFarmWarm}
      - eval_time: 25m
        alertname: WindwardenFarmWarm
        exp_alerts:
          - exp_labels: {severity: warning, farm: f, component: gearbox}
            exp_annotations: {summary: "The gearbox runs warm on most of f: weather, firmware, a stale model or a serial defect"}
      - {eval_time: 25m, alertname: WindwardenFarmCritical}
      - {eval_time: 45m, alertname: WindwardenFarmWarm}
      - eval_time: 45m
        alertname: WindwardenFarmCritical
        exp_alerts:
          - exp_labels: {severity: critical, farm: f, component: gearbox}
            exp_annotations: {summary: "The gearbox runs far too hot on most of f"}
  - name: a lasting loss that outlives a change of workers, and an anemometer
    interval: 1m
    input_series:
      - {series: 'windwarden_lasting_loss{farm="f",turbine="T1",cause="derated",instance="a"}', values: 0x10 1x12 stale}
      - {series: 'windwarden_lasting_loss{farm="f",turbine="T1",cause="derated",instance="b"}', values: _x26 1x5 0x20}
      - {series: 'windwarden_lasting_loss{farm="f",turbine="T1",cause="stopped",instance="a"}', values: 0x50}
      - {series: 'windwarden_anemometer_drifting{farm="f",turbine="T2"}', values: 0x10 1x40}
    alert_rule_test:
      - {eval_time: 10m, alertname: WindwardenLastingLoss}
      - {eval_time: 10m, alertname: WindwardenAnemometerDrifting}
      - eval_time: 25m
        alertname: WindwardenLastingLoss
        exp_alerts:
          - exp_labels: {severity: warning, farm: f, turbine: T1, cause: derated}
            exp_annotations: {summary: "f/T1 keeps losing energy: it is derated"}
      - {eval_time: 45m, alertname: WindwardenLastingLoss}
      - eval_time: 45m
        alertname: WindwardenAnemometerDrifting
        exp_alerts:
          - exp_labels: {severity: warning, farm: f, turbine: T2}
            exp_annotations: {summary: "f/T2: the anemometer differs from its neighbours', while the power does not"}
  - name: stages and blind spots
    interval: 1m
    input_series:
      - {series: 'windwarden_alarm_stage{farm="f",turbine="T1",component="gearbox"}', values: 1x10 2x20 3x20}
      - {series: 'windwarden_alarm_stage{farm="f",turbine="T2",component="gearbox"}', values: 1x10 2x20 3x20}
      - {series: 'windwarden_alarm_shelved{farm="f",turbine="T2",component="gearbox"}', values: 1x60}
      - {series: 'windwarden_component_monitored{farm="f",turbine="T1",component="gearbox"}', values: 0x1500}
      - {series: 'windwarden_last_record_age_seconds{farm="f",turbine="T1"}', values: 0+60x200}
      - {series: 'windwarden_component_monitored{farm="f",turbine="T2",component="gearbox"}', values: 0x1500}
      - {series: 'windwarden_unscored_hours{farm="f",turbine="T1"}', values: 3x1500}
      - {series: 'windwarden_unscored_hours{farm="f",turbine="T2"}', values: 47x59 48x1440}
    alert_rule_test:
      - {eval_time: 55m, alertname: WindwardenTurbineUnmonitored}
      - eval_time: 65m
        alertname: WindwardenTurbineUnmonitored
        exp_alerts:
          - exp_labels: {severity: warning, farm: f, turbine: T2}
            exp_annotations: {summary: "f/T2 is unmonitored: it turns, but no hour has been scored for days"}
      - {eval_time: 10m, alertname: WindwardenComponentWarning}
      - eval_time: 25m
        alertname: WindwardenComponentWarning
        exp_alerts:
          - exp_labels: {severity: warning, farm: f, turbine: T1, component: gearbox}
            exp_annotations: {summary: "f/T1: the gearbox is running hot"}
      - {eval_time: 25m, alertname: WindwardenComponentCritical}
      - eval_time: 45m
        alertname: WindwardenComponentCritical
        exp_alerts:
          - exp_labels: {severity: critical, farm: f, turbine: T1, component: gearbox}
            exp_annotations: {summary: "f/T1: the gearbox is running far too hot"}
      - {eval_time: 23h, alertname: WindwardenComponentUnmonitored}
      - eval_time: 24h30m
        alertname: WindwardenComponentUnmonitored
        exp_alerts:
          - exp_labels: {severity: info, farm: f, turbine: T1, component: gearbox}
            exp_annotations: {summary: "f/T1: the gearbox is unmonitored: its sensors are masked, or the method abstains"}
      - {eval_time: 115m, alertname: WindwardenTurbineSilent}
      - eval_time: 125m
        alertname: WindwardenTurbineSilent
        exp_alerts:
          - exp_labels: {severity: warning, farm: f, turbine: T1}
            exp_annotations: {summary: f/T1 has sent nothing for two hours}

  - name: nightly files
    interval: 1m
    input_series:
      - {series: 'windwarden_last_record_age_seconds{farm="f",turbine="T1"}', values: 0+60x1600}
      - {series: 'windwarden_delivery_interval_seconds{farm="f",turbine="T1"}', values: 86400x1600}
      - {series: 'windwarden_file_unreadable{farm="f",file="a.csv"}', values: 1x30}
      - {series: 'windwarden_receiver_up{receiver="1 (E-Mail)"}', values: 0x30}
    alert_rule_test:
      - {eval_time: 25h, alertname: WindwardenTurbineSilent}
      - eval_time: 1570m
        alertname: WindwardenTurbineSilent
        exp_alerts:
          - exp_labels: {severity: warning, farm: f, turbine: T1}
            exp_annotations: {summary: f/T1 has sent nothing for two hours}
      - eval_time: 20m
        alertname: WindwardenFileUnreadable
        exp_alerts:
          - exp_labels: {severity: warning, farm: f, file: a.csv}
            exp_annotations: {summary: "a.csv of f cannot be read; the follower's log says why"}
      - eval_time: 20m
        alertname: WindwardenReceiverDown
        exp_alerts:
          - exp_labels: {severity: critical, receiver: 1 (E-Mail)}
            exp_annotations: {summary: "Alarms do not reach receiver 1 (E-Mail); the notifier's log says why"}

  - name: most turbines must drift, for a week
    interval: 1h
    input_series:
      - {series: 'windwarden_model_drift{farm="aged",turbine="1"}', values: 0.7x200}
      - {series: 'windwarden_model_drift{farm="aged",turbine="2"}', values: 0.6x200}
      - {series: 'windwarden_model_drift{farm="aged",turbine="3"}', values: 0.2x200}
      - {series: 'windwarden_model_drift{farm="fit",turbine="1"}', values: 0.9x200}
      - {series: 'windwarden_model_drift{farm="fit",turbine="2"}', values: 0.2x200}
      - {series: 'windwarden_model_drift{farm="fit",turbine="3"}', values: 0.2x200}
    alert_rule_test:
      - {eval_time: 6d, alertname: WindwardenRetrain}
      - eval_time: 8d
        alertname: WindwardenRetrain
        exp_alerts:
          - exp_labels: {severity: info, farm: aged}
            exp_annotations: {summary: The model of aged no longer fits most turbines; train it again}

  - name: workers
    interval: 1m
    input_series:
      - {series: windwarden_ready, values: 1x30 stale}
      - {series: 'windwarden_consumer_lag{topic="wind.scada",partition="0"}', values: 20000x60}
      - {series: windwarden_records_total, values: 0+100x60}
      - {series: 'windwarden_records_rejected_total{reason="json"}', values: 0+10x60}
      - {series: 'windwarden_model_refused{farm="f"}', values: 0x20 1x40}
    alert_rule_test:
      - {eval_time: 20m, alertname: WindwardenNoWorkerReady}
      - {eval_time: 20m, alertname: WindwardenLagging}
      - {eval_time: 20m, alertname: WindwardenRejecting}
      - {eval_time: 20m, alertname: WindwardenModelRefused}
      - eval_time: 50m
        alertname: WindwardenNoWorkerReady
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No worker is ready; /readyz says why}
      - eval_time: 50m
        alertname: WindwardenLagging
        exp_alerts:
          - exp_labels: {severity: warning, topic: wind.scada}
            exp_annotations: {summary: Workers are far behind on wind.scada}
      - eval_time: 50m
        alertname: WindwardenRejecting
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Over 5 % of records are refused; wind.rejected says why}
      - eval_time: 50m
        alertname: WindwardenModelRefused
        exp_alerts:
          - exp_labels: {severity: warning, farm: f}
            exp_annotations: {summary: "The new model of f was refused, and the old one is still in use"}

  - name: restart loops, and one worker of several that is stuck
    interval: 1m
    input_series:
      - {series: 'windwarden_restarts_total{instance="looping"}', values: 0x10 2+2x20}
      - {series: 'windwarden_restarts_total{instance="once"}', values: 0x10 1x20}
      - {series: 'process_start_time_seconds{instance="killed"}', values: 0x10 600+60x20}
      - {series: 'process_start_time_seconds{instance="another program"}', values: 0x10 600+60x20}
      - {series: 'process_start_time_seconds{instance="once"}', values: 0x10 600x20}
      - {series: 'windwarden_ready{instance="killed"}', values: 1x30}
      - {series: 'windwarden_ready{instance="once"}', values: 1x10 0 1x20}
      - {series: 'windwarden_ready{instance="stuck"}', values: 1x5 0x25}
    alert_rule_test:
      - {eval_time: 10m, alertname: WindwardenRestartLoop}
      - {eval_time: 15m, alertname: WindwardenWorkerNotReady}
      - eval_time: 20m
        alertname: WindwardenRestartLoop
        exp_alerts:
          - exp_labels: {severity: critical, instance: looping}
            exp_annotations: {summary: The worker looping keeps restarting; its /readyz and its log say why}
          - exp_labels: {severity: critical, instance: killed}
            exp_annotations: {summary: The worker killed keeps restarting; its /readyz and its log say why}
      - eval_time: 30m
        alertname: WindwardenWorkerNotReady
        exp_alerts:
          - exp_labels: {severity: warning, instance: stuck}
            exp_annotations: {summary: The worker stuck is not ready; its /readyz says why}

  - name: a turbine that is set aside, and taken up again
    interval: 1m
    input_series:
      - {series: 'windwarden_turbine_set_aside{farm="f",turbine="T1",instance="a"}', values: _x10 1x20 stale}
      - {series: 'windwarden_turbine_set_aside{farm="f",turbine="T2",instance="a"}', values: 0x50}
    alert_rule_test:
      - {eval_time: 5m, alertname: WindwardenTurbineSetAside}
      - eval_time: 15m
        alertname: WindwardenTurbineSetAside
        exp_alerts:
          - exp_labels: {severity: critical, farm: f, turbine: T1}
            exp_annotations: {summary: "f/T1 is set aside after an error, and unmonitored; the worker's log says why"}
      - {eval_time: 45m, alertname: WindwardenTurbineSetAside}

  - name: workers that are down while another works, and no notifier is deployed
    interval: 1m
    input_series:
      - {series: 'up{job="windwarden",instance="well"}', values: 1x40}
      - {series: 'windwarden_ready{job="windwarden",instance="well"}', values: 1x40}
      - {series: 'up{job="windwarden",instance="restarted"}', values: 1x18 0x2 1x20}
      - {series: 'up{job="windwarden",instance="dead"}', values: 1x10 0x30}
      - {series: 'up{job="pods",instance="dead pod"}', values: 1x10 0x30}
      - {series: 'windwarden_ready{job="pods",instance="dead pod"}', values: 1x10 stale}
      - {series: 'up{job="pods",instance="another program"}', values: 0x40}
    alert_rule_test:
      - {eval_time: 10m, alertname: WindwardenWorkerDown}
      - eval_time: 20m
        alertname: WindwardenWorkerDown
        exp_alerts:
          - exp_labels: {severity: warning, job: windwarden, instance: dead}
            exp_annotations: {summary: The worker dead does not answer}
          - exp_labels: {severity: warning, job: pods, instance: dead pod}
            exp_annotations: {summary: The worker dead pod does not answer}
      - {eval_time: 40m, alertname: WindwardenNotifierDown}

  - name: a listed notifier that does not start at first, and later dies
    interval: 1m
    input_series:
      - {series: 'up{job="windwarden-notifier",instance="n"}', values: 0x11 1x19 0x20}
      - {series: 'windwarden_receiver_up{job="windwarden-notifier",instance="n"}', values: _x12 1x19 stale}
    alert_rule_test:
      - &listed
        eval_time: 10m
        alertname: WindwardenNotifierDown
        exp_alerts:
          - exp_labels: {severity: critical, job: windwarden-notifier, instance: n}
            exp_annotations: {summary: "The notifier is down, so its receivers get no alarms"}
      - {eval_time: 30m, alertname: WindwardenNotifierDown}
      - {<<: *listed, eval_time: 45m}
      - {eval_time: 45m, alertname: WindwardenWorkerDown}

  - name: a notifier's pod that is replaced, and then is gone
    interval: 1m
    input_series:
      - {series: 'windwarden_receiver_up{job="pods",instance="first"}', values: 1x10 stale}
      - {series: 'windwarden_receiver_up{job="pods",instance="second"}', values: _x12 1x19 stale}
    alert_rule_test:
      - {eval_time: 30m, alertname: WindwardenNotifierDown}
      - eval_time: 45m
        alertname: WindwardenNotifierDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The notifier is down, so its receivers get no alarms"}
