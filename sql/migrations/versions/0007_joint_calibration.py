"""Store the standard errors and scores of the joint calibration, and each station's bias."""

from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.execute(
        """alter table store.calibration
            add method text check (method in ('joint', 'separate')),
            add slope_error double precision,
            add intercept_error double precision,
            add drift_error double precision[],
            add rmse_separate double precision,
            add crossover_rmse_raw double precision,
            add crossover_rmse_provider double precision,
            add crossover_rmse_separate double precision,
            add crossover_rmse_held_out double precision"""
    )
    op.execute("alter table store.release add station_biases jsonb not null default '[]'")
