"""The order of an update, the bodies of Airflow's tasks, and alerts."""
