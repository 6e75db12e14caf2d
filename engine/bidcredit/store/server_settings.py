"""Whether a Redis server is set up to keep what it is given."""

from contextlib import suppress
from typing import Any

from redis.exceptions import ResponseError

from bidcredit.findings import Finding, Level

_NEARLY_FULL = 0.9
_POLICY = "maxmemory-policy"


async def read_settings(client: Any) -> dict[str, str]:
    """Of one server, by CONFIG's names and INFO's. A managed service may deny either, or rename it."""
    found: dict[str, Any] = {}
    for section in ("memory", "persistence", "replication"):
        with suppress(ResponseError):
            found |= await client.info(section)
    if "maxmemory_policy" in found:
        found[_POLICY] = found["maxmemory_policy"]
    if "aof_enabled" in found:
        found["appendonly"] = "yes" if found["aof_enabled"] else "no"
    for name in (_POLICY, "appendonly", "appendfsync"):
        if name not in found:
            with suppress(ResponseError):
                found |= await client.config_get(name)
    return {name: str(value) for name, value in found.items()}


async def server_findings(client: Any, name: str = "Redis") -> list[Finding]:
    """`client` is a plain one, for one primary."""
    settings, findings = await read_settings(client), []

    def warn(check: str, message: str) -> None:
        findings.append(Finding(Level.WARNING, check, f"{name} {message}"))

    # The volatile policies evict only keys that expire, and none of ours does.
    policy = settings.get(_POLICY)
    if policy is None:
        warn(_POLICY, f"does not show its {_POLICY}. Ask its provider to confirm that it is noeviction.")
    elif policy != "noeviction" and not policy.startswith("volatile-"):
        message = (
            f"{name} has {_POLICY} {policy}, so when it is full it deletes customers' positions. "
            f"Set {_POLICY} noeviction, in its configuration file as well as by CONFIG SET."
        )
        findings.append(Finding(Level.UNSAFE, _POLICY, message))

    if "appendonly" not in settings:
        warn("appendonly", "does not show appendonly. Ask its provider whether a restart loses writes.")
    elif settings["appendonly"] == "no":
        warn("appendonly", "has no append-only file, so a restart loses commits. Set appendonly yes.")
    elif "appendfsync" not in settings:
        warn("appendfsync", "does not show appendfsync. Ask its provider whether a power cut loses writes.")
    elif (sync := settings["appendfsync"]) != "always":
        warn("appendfsync", f"has appendfsync {sync}, so a power cut loses commits. Set appendfsync always.")

    if settings.get("aof_last_write_status", "ok") != "ok":
        warn("appendonly", "cannot write its append-only file, so it refuses commits. Check its disk.")
    if 0 < int(settings.get("maxmemory", 0)) * _NEARLY_FULL < int(settings.get("used_memory", 0)):
        warn(
            "maxmemory",
            f"has used over {_NEARLY_FULL:.0%} of maxmemory. Raise it, or run `bidcredit compact`.",
        )
    if settings.get("role") == "slave":
        warn("role", "is a replica, so it refuses commits and may be behind. Point --redis at the primary.")
    return findings
