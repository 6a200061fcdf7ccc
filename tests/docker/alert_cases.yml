# For `promtool test rules`: each alert fires on its fault, and none on a healthy service.
rule_files:
  - ../../docker/prometheus/alerts.yml

tests:
  - name: healthy
    interval: 1m
    input_series:
      - {series: 'up{job="chaintree"}', values: 1x180}
      - {series: chaintree_redis_up, values: 1x180}
      - {series: 'chaintree_http_requests_total{status="200"}', values: 0+100x180}
      - {series: 'chaintree_http_requests_total{status="404"}', values: 0+100x180}
      - {series: 'chaintree_http_requests_total{status="503"}', values: 0+1x180}
      - {series: 'chaintree_stream_lag_seconds{stream="in"}', values: 2x180}
      - {series: 'chaintree_stream_dead_letters_total{stream="in"}', values: 7x180}
      - {series: 'chaintree_model_damaged{model="m"}', values: 0x180}
      - {series: 'chaintree_model_checkpoint_failing{model="m"}', values: 0x180}
      - {series: 'chaintree_model_status{model="m",status="anomalous"}', values: 0x180}
      - {series: 'chaintree_model_anomalies_total{model="m",kind="spike"}', values: 0+1x180}
      - {series: 'chaintree_model_observations_total{model="m"}', values: 0+1000x180}
      - {series: 'chaintree_model_status{model="m",status="good"}', values: 1x180}
      - {series: 'chaintree_model_status{model="new",status="learning"}', values: 1x180}
      - {series: 'chaintree_model_status{model="m",status="silent"}', values: 0x180}
      - {series: 'chaintree_model_status{model="m",status="worse_than_naive"}', values: 0x100 1x10 0x70}
      - {series: 'chaintree_model_status{model="m",status="intervals_miss"}', values: 0x180}
      - {series: 'chaintree_model_checkpoint_overdue_rows{model="m"}', values: 0x180}
      - {series: 'chaintree_model_checkpoint_overdue_rows{model="busy"}', values: 0x140 9+9x9 9+9x9 9+9x9 9+9x9}
      - {series: 'chaintree_model_lost_writes_total{model="m"}', values: 1x180}
      - {series: 'chaintree_model_recent_rmse{model="m"}', values: 1x120 1.5x60}
      - {series: 'chaintree_model_regret{model="m",comparator="reference"}', values: 500-1x180}
      - {series: 'chaintree_model_regret{model="m",comparator="best_expert"}', values: 0+1x180}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 3h, exp_samples: []}

  - name: everything wrong
    interval: 1m
    input_series:
      - {series: 'up{job="chaintree"}', values: 0x180}
      - {series: chaintree_redis_up, values: 0x180}
      - {series: 'chaintree_http_requests_total{status="200"}', values: 0+100x180}
      - {series: 'chaintree_http_requests_total{status="503"}', values: 0+10x180}
      - {series: 'chaintree_stream_lag_seconds{stream="in"}', values: 0+60x180}
      - {series: 'chaintree_stream_dead_letters_total{stream="in"}', values: 7x175 8x5}
      - {series: 'chaintree_model_damaged{model="m"}', values: 1x180}
      - {series: 'chaintree_model_checkpoint_failing{model="m"}', values: 1x180}
      - {series: 'chaintree_model_status{model="d",status="anomalous"}', values: 1x180}
      - {series: 'chaintree_model_anomalies_total{model="m",kind="spike"}', values: 0x175 1x5}
      - {series: 'chaintree_model_observations_total{model="m"}', values: 0+1x180}
      - {series: 'chaintree_model_status{model="a",status="silent"}', values: 1x180}
      - {series: 'chaintree_model_status{model="b",status="worse_than_naive"}', values: 1x180}
      - {series: 'chaintree_model_status{model="c",status="intervals_miss"}', values: 1x180}
      - {series: 'chaintree_model_checkpoint_overdue_rows{model="m"}', values: 0+9x180}
      - {series: 'chaintree_model_lost_writes_total{model="m"}', values: 0x175 1x5}
      - {series: 'chaintree_model_recent_rmse{model="m"}', values: 1x120 3x60}
      - {series: 'chaintree_model_regret{model="m",comparator="reference"}', values: -500+1x180}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - {labels: '{alertname="ChaintreeDown"}', value: 1}
          - {labels: '{alertname="ChaintreeRedisAway"}', value: 1}
          - {labels: '{alertname="ChaintreeRequestsFailing"}', value: 1}
          - {labels: '{alertname="ChaintreeStreamLagging"}', value: 1}
          - {labels: '{alertname="ChaintreeDeadLetters"}', value: 1}
          - {labels: '{alertname="ChaintreeModelDamaged"}', value: 1}
          - {labels: '{alertname="ChaintreeModelSilent"}', value: 1}
          - {labels: '{alertname="ChaintreeModelWorseThanNaive"}', value: 1}
          - {labels: '{alertname="ChaintreeModelIntervalsMiss"}', value: 1}
          - {labels: '{alertname="ChaintreeCheckpointsStuck"}', value: 1}
          - {labels: '{alertname="ChaintreeWritesLost"}', value: 1}
          - {labels: '{alertname="ChaintreeModelErrorRising"}', value: 1}
          - {labels: '{alertname="ChaintreeModelLosingToReference"}', value: 1}
          - {labels: '{alertname="ChaintreeCheckpointFailing"}', value: 1}
          - {labels: '{alertname="ChaintreeModelAnomalous"}', value: 1}
          - {labels: '{alertname="ChaintreeAnomalies"}', value: 1}

  - name: faults from before the first scrape
    interval: 1m
    input_series:
      - {series: 'chaintree_stream_dead_letters_total{stream="in"}', values: 3x90}
      - {series: 'chaintree_stream_dead_letters_total{stream="clean"}', values: 0x90}
      - {series: 'chaintree_model_lost_writes_total{model="m"}', values: 1x90}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="ChaintreeDeadLetters"}', value: 1}
          - {labels: '{alertname="ChaintreeWritesLost"}', value: 1}
      - {expr: ALERTS, eval_time: 70m, exp_samples: []}
