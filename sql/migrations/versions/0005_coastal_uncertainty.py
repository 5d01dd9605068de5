"""Keep the forcing's interval, marks and warnings with a coastal series. Earlier series have them as null."""

from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.execute(
        """alter table store.coastal_year
            add hs_low real[], add hs_high real[], add tp_low real[], add tp_high real[],
            add hs_extrapolated boolean[], add hs_unverified boolean[],
            add tp_extrapolated boolean[], add tp_unverified boolean[]"""
    )
    op.execute(
        """alter table store.coastal_point
            add forcing_corrected boolean, add hs_unfit_tail boolean, add direction_bias real,
            add warnings text[]"""
    )
    op.execute(
        """update store.coastal_point
        set warnings = array(select jsonb_array_elements_text(study.summary -> 'warnings'))
        from store.study
        where study.id = study_id"""
    )
