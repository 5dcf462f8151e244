"""The changes of the heat pumps' methods. Each keeps its old branch, so none excuses anything."""

from etazero.plugin import Revision

WHOLE_CYCLES = Revision(
    "A unit that defrosts or cycles is evaluated over whole cycles. The calm stretches between "
    "its defrosts were taken for steady points, which overstated the COP. A hole in the log "
    "that seems to hide a defrost is a departure. A point at a rating condition is held against "
    "its set values."
)
DEFROSTS_COUNT = Revision(
    "Leaving out the rows in which a heat pump draws heat from the water is a departure, since "
    "that overstates the COP. So is a heat reading that is blank as if for each defrost."
)
