"""Each kernel of a loaded program takes memory maps, and Linux gives a process only so many. XLA crashes without them."""

from pathlib import Path


class MemoryMaps:
    def __init__(
        self, maps: Path = Path("/proc/self/maps"), limit: Path = Path("/proc/sys/vm/max_map_count")
    ) -> None:
        self.maps, self.limit = maps, limit
        self.held = 0  # after programs were last let go

    def used(self) -> int:
        return self.maps.read_bytes().count(b"\n")

    def is_short(self) -> bool:
        """Whether half is gone of what was free then."""
        try:
            return 2 * self.used() > self.held + int(self.limit.read_bytes())
        except (OSError, ValueError):  # other systems have no such limit
            return False
