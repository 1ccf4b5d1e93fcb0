"""Compares what a release gave with what today's code gives. Today's may have more, but never less."""


def losses(old, new, path=""):
    """The places in ``old`` that ``new`` lacks or has changed."""
    if isinstance(old, dict) and not old:
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        missing = [f"{path}/{key} is gone" for key in old if key not in new]
        return missing + [loss for key in old if key in new for loss in losses(old[key], new[key], f"{path}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [loss for n, pair in enumerate(zip(old, new, strict=True)) for loss in losses(*pair, f"{path}/{n}")]
    return [] if old == new else [f"{path} was {old!r:.200}, and is {new!r:.200}"]
