"""Turns GeoJSON features (RFC 7946) into records."""

from typing import Any

_AXES = ("longitude", "latitude")


def is_collection(document: dict[str, Any]) -> bool:
    return document.get("type") == "FeatureCollection" and "features" in document


def are_features(rows: list[dict[str, Any]]) -> bool:
    return all(row.get("type") == "Feature" and "geometry" in row for row in rows)


def as_record(feature: dict[str, Any]) -> dict[str, Any]:
    """Returns a feature as a record. A point gives it a `longitude` and a `latitude`. Any other
    geometry is dropped, which leaves those cells empty.
    """
    record = {key: value for key, value in feature.items() if key not in ("type", "bbox")}
    match record.pop("geometry"):
        case {"type": "Point", "coordinates": [*position]}:
            return dict(zip(_AXES, position, strict=False)) | record
    return record
