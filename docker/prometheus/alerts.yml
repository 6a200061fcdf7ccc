groups:
  - name: chaintree-service
    rules:
      - alert: ChaintreeDown
        expr: up{job="chaintree"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is down, or refuses Prometheus's token."

      - alert: ChaintreeRedisAway
        expr: chaintree_redis_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Redis, and answers 503."

      - alert: ChaintreeRequestsFailing
        expr: >-
          sum(rate(chaintree_http_requests_total{status=~"5.."}[5m]))
          / sum(rate(chaintree_http_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: More than 5% of requests fail. The service is overloaded or Redis is away.

      - alert: ChaintreeStreamLagging
        expr: max by (stream) (chaintree_stream_lag_seconds) > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Entries of {{ $labels.stream }} wait over a minute. Is a consumer running?"

      # `increase` does not see what a counter held when it was first scraped.
      - alert: ChaintreeDeadLetters
        expr: >-
          max by (stream) (increase(chaintree_stream_dead_letters_total[15m])) > 0
          or max by (stream) (chaintree_stream_dead_letters_total) > 0
          unless max by (stream) (chaintree_stream_dead_letters_total offset 15m)
        labels: {severity: warning}
        annotations:
          summary: "Entries of {{ $labels.stream }} were refused. Its dead-letter stream says why."

  # Every instance of the service reports the same models, so `max by (model)` keeps one of each.
  - name: chaintree-models
    rules:
      - alert: ChaintreeModelDamaged
        expr: max by (model) (chaintree_model_damaged) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.model }} cannot be served. Import an export of it, or delete it."

      # The service judges each status, and allows for chance and for slow streams as it does.
      - alert: ChaintreeModelSilent
        expr: max by (model) (chaintree_model_status{status="silent"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.model }} has had no row for far longer than usual. Check its sender."

      - alert: ChaintreeModelAnomalous
        expr: max by (model) (chaintree_model_status{status="anomalous"}) == 1
        labels: {severity: warning}
        annotations:
          summary: "The latest values of many of {{ $labels.model }}'s series are anomalies."

      # Healthy series raise up to one alarm in a thousand rows, so a large model always has some.
      - alert: ChaintreeAnomalies
        expr: >-
          max by (model, kind) (increase(chaintree_model_anomalies_total[15m]))
          > on (model) group_left
          0.005 * max by (model) (increase(chaintree_model_observations_total[15m]))
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.model }} has new anomalies of the kind {{ $labels.kind }}."

      - alert: ChaintreeModelWorseThanNaive
        expr: max by (model) (chaintree_model_status{status="worse_than_naive"}) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "A naive rule predicts better than {{ $labels.model }}. Its page says what to do."

      - alert: ChaintreeModelIntervalsMiss
        expr: max by (model) (chaintree_model_status{status="intervals_miss"}) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The 90% intervals of {{ $labels.model }} hold far fewer than 90% of the values."

      - alert: ChaintreeWritesLost
        expr: >-
          max by (model) (increase(chaintree_model_lost_writes_total[1h])) > 0
          or max by (model) (chaintree_model_lost_writes_total) > 0
          unless max by (model) (chaintree_model_lost_writes_total offset 1h)
        labels: {severity: critical}
        annotations:
          summary: "Redis lost rows of {{ $labels.model }} that it had acknowledged."

      - alert: ChaintreeCheckpointFailing
        expr: max by (model) (chaintree_model_checkpoint_failing) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The checkpoint of {{ $labels.model }} does not fit, or would not load. See its status."

      # A busy model nearly always has a checkpoint due, but the count falls with each one.
      - alert: ChaintreeCheckpointsStuck
        expr: >-
          max by (model) (chaintree_model_checkpoint_overdue_rows) > 0
          and max by (model) (resets(chaintree_model_checkpoint_overdue_rows[15m])) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.model }} gets no checkpoint, so its journal grows. See the workers' logs."

      # The bar is the model's own past day: its all-time error is inflated by its first rows.
      - alert: ChaintreeModelErrorRising
        expr: >-
          max by (model) (chaintree_model_recent_rmse)
          > 2 * max by (model) (quantile_over_time(0.5, chaintree_model_recent_rmse[1d]))
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The recent error of {{ $labels.model }} is over twice its median of the past day."

      - alert: ChaintreeModelLosingToReference
        expr: >-
          max by (model) (delta(chaintree_model_regret{comparator="reference"}[1h])) > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.model }} has predicted worse than the callers' reference for an hour."
