# Dagster's settings. `valueadded run` and `valueadded ui` copy this file to OUT/.dagster.
telemetry:
  enabled: false

nux:
  enabled: false

# An output folder takes one writer at a time, so runs from the UI, the schedule and the sensor queue.
run_queue:
  max_concurrent_runs: 1

# Nothing that a library prints is kept, so no pupil's record can reach Dagster's storage that way.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# For the terminal alone. The UI still shows every event.
python_logs:
  python_log_level: WARNING
