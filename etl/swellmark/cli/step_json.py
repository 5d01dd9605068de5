"""The `--json` output of the steps whose results can take several forms. Its keys are public.

The results' classes are imported where they are used, so that the command line starts quickly.
"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from swellmark.cli.ingest import summarise_ingest

if TYPE_CHECKING:
    from swellmark.pipeline.downscaling.configured_studies import FailedStudy
    from swellmark.pipeline.downscaling.run import StudyResult
    from swellmark.pipeline.orchestration.update import UpdateResult
    from swellmark.pipeline.release.results import PublishResult
    from swellmark.pipeline.spatial.run import ClimateResult, FailedClimate


def release_to_json(result: "PublishResult") -> dict[str, Any]:
    """Describe a new release, or say why there is none."""
    from swellmark.pipeline.release.results import HeldByGate, NothingToPublish, Published

    match result:
        case Published():
            return {"published": True, **asdict(result)}
        case HeldByGate(objections):
            return {"published": False, "reason": "the gate holds the candidate", "held": objections}
        case NothingToPublish(reason, current_version):
            version = {"version": current_version} if current_version else {}
            return {"published": False, "reason": reason, **version}


def study_to_json(result: "StudyResult") -> dict[str, Any]:
    """Describe a run of a study."""
    return result.summary | {"ran": result.ran, "folder": str(result.folder)}


def configured_study_to_json(result: "StudyResult | FailedStudy") -> dict[str, Any]:
    """Describe a run of a study that the settings name, which always has the key `fault`."""
    from swellmark.pipeline.downscaling.configured_studies import FailedStudy

    if isinstance(result, FailedStudy):
        return asdict(result)
    return study_to_json(result) | {"fault": result.fault}


def _updated_climate_to_json(result: "ClimateResult | FailedClimate") -> dict[str, Any]:
    fields = asdict(result)
    fields.setdefault("fault", None)
    return fields


def update_to_json(result: "UpdateResult") -> dict[str, Any]:
    """Describe every step of an update."""
    return {
        "fetch": [vars(source) for source in result.fetched],
        "ingest": summarise_ingest(result.files),
        "qc": [vars(subject) for subject in result.qc],
        **vars(result.calibration),
        "corrections": [vars(correction) for correction in result.corrections],
        "climates": [_updated_climate_to_json(climate) for climate in result.climates],
        "studies": [configured_study_to_json(study) for study in result.studies],
        "release": release_to_json(result.release),
    }
