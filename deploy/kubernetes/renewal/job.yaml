# To be told of each outcome, put WINDWARDEN_NOTIFY into the secret `windwarden`.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: windwarden-renewal
spec:
  # Each run takes one step: it trains a candidate if one is due, or decides a trial that is over. Most do neither.
  schedule: "17 */6 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      template:
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          # A Service named windwarden would otherwise set WINDWARDEN_* variables.
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: renewal
              image: windwarden
              args: [model, renew, --once]
              env:
                - {name: OMP_NUM_THREADS, value: "2"}
              envFrom:
                - configMapRef: {name: windwarden}
                - secretRef: {name: windwarden, optional: true}
              resources:
                requests: {cpu: "2", memory: 2Gi}
                limits: {memory: 8Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: models, mountPath: /models}
                - {name: scratch, mountPath: /tmp}
          volumes:
            - name: models
              persistentVolumeClaim: {claimName: windwarden-models}
            - name: scratch
              emptyDir: {}
