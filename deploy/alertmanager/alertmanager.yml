# An example. Put in your own addresses, and point Prometheus at it under `alerting:`.
global:
  smtp_smarthost: smtp.example.com:587
  smtp_from: windwarden@example.com
  smtp_auth_username: windwarden
  smtp_auth_password_file: /run/secrets/smtp-password

route:
  receiver: mail
  group_by: [alertname, farm, turbine]
  # A bearing takes weeks to fail. A reminder every few hours would only teach people to ignore it.
  repeat_interval: 4d
  routes:
    - matchers: ['severity="critical"']
      receiver: mail-and-chat
      repeat_interval: 1d
    # A farm that stops for the grid is one mail.
    - matchers: ['alertname="WindwardenLastingLoss"']
      group_by: [alertname, farm, cause]

inhibit_rules:
  - source_matchers: ['alertname="WindwardenNoWorkerReady"']
    target_matchers: ['alertname=~"WindwardenLagging|WindwardenTurbineSilent|WindwardenWorkerDown"']

receivers:
  - name: mail
    email_configs: &mail
      - to: operations@example.com
        send_resolved: true
  - name: mail-and-chat
    email_configs: *mail
    slack_configs:
      - api_url_file: /run/secrets/chat-webhook
        channel: "#turbines"
        send_resolved: true
        text: "{{ range .Alerts }}{{ .Annotations.summary }}\n{{ end }}"
