# FORWARDER
from .time.time_zones import InputCalendar as Dated
from .time.time_zones import aligned_source as on_clock_of
from .time.time_zones import check_one_calendar, clock_changes
from .time.time_zones import reference_calendar as leader

__all__ = ["Dated", "check_one_calendar", "clock_changes", "leader", "on_clock_of"]
