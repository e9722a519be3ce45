"""Charts, the report, CSV files and the study file: functions of the records."""
