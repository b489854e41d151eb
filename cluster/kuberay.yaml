# A study as a RayJob, for KubeRay 1.6 or newer. Set the image and the bucket, then:
#
#   kubectl create configmap mrlp-study --from-file=study.toml --from-file=plant.toml
#   kubectl create secret generic mrlp-storage --from-literal=AWS_ACCESS_KEY_ID=... \
#     --from-literal=AWS_SECRET_ACCESS_KEY=... --from-literal=AWS_REGION=...
#   kubectl apply -f cluster/kuberay.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: mrlp
spec:
  entrypoint: mrlp run /study/study.toml --address auto --wait 900 --out s3://BUCKET/study
  backoffLimit: 3  # each retry gets a new cluster, and does only the missing runs
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # the driver has the head to itself
      template:
        spec:
          containers:
            - name: head
              image: &image REGISTRY/mrlp
              env:  # `ray job stop` would kill mrlp after 3 seconds, before it has saved
                - {name: RAY_JOB_STOP_WAIT_TIME_S, value: "30"}
              envFrom:
                - secretRef: {name: mrlp-storage}
              volumeMounts:
                - {name: study, mountPath: /study}
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {cpu: "2", memory: 4Gi}
          volumes:
            - name: study
              configMap: {name: mrlp-study}
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 20
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                env:
                  - {name: RAY_worker_niceness, value: "0"}
                resources:
                  requests: {cpu: "8", memory: 6Gi}
                  limits: {cpu: "8", memory: 6Gi}
