"""Every number that the alarms take on trust, with its reason. All else is measured in training, or follows from these.

Hours are scored hours. A degree is the least difference that means something: 1 K for a temperature. Three more numbers
lie below this layer: the loads at which the bands begin, in `base/bands.py`.
"""

from monitor.normal.tolerance import WANDER_HALF_LIFE_H

# The cells' half-lives.
HOURS_H = 1  # a part whose cooling has stopped is far too hot within hours
HALF_DAY_H = 12  # a runaway grows for a day, and healthy parts have peaks that are as high but shorter
DAYS_H = WANDER_HALF_LIFE_H  # 36: longer than a storm or a turn of the weather
WEEKS_H = 168  # about ten days of the calendar, over which a single degree can be told from chance

# How long a cell must stay over its threshold. The slowest waits for one half-life.
SUDDEN_WAIT_H = 3  # an oil heater, or a bearing that was greased, cools again by then
WAIT_H = 24  # a day has its night, and most have a lull

# A threshold is a margin, for what no training year shows, plus some of the cell's held-out standard deviations.
MARGIN_DEGREES = (
    20.0  # over the square root of half-life plus wait: healthy parts stray far briefly, or a little for long
)
SPREADS = 3.3  # with that margin, about one false alarm in two turbine-years
NEIGHBOURS_MARGIN = 0.3  # neighbours share the season and the ageing of a drivetrain, but not of a cabinet's filters
TOGETHER_MARGIN = 0.6  # a component's mean needs less, as its sensors do not all age at once. So do like windings
RENEWED = 1.5  # against neighbours and siblings, a normal that was learned live rests on three weeks, not a year
UNEVEN = 0.4  # this share of a farm-wide change may differ between healthy turbines
WEATHER = 0.3  # weather that no sensor reports changes a whole farm's cooling, so by this share of how a signal varies
MOST = 5.0  # one wild hour counts as at most this many thresholds

# The stages, in thresholds. A `warning` is 1.
WATCH_AT = 0.75  # early enough to order parts, and too uncertain to send anyone
CRITICAL_AT = 2.0  # beyond doubt. With a further signal to confirm it, `WATCH_AT` of that is enough
HOLD = 0.6  # heat at this share of what it was is still there, so that a stage does not flap
LEAVE_H = 72  # a stage falls after three days of evidence

# Episodes.
PEAKS = 5.0  # fewer in a month are met on healthy turbines
PEAKS_HALF_LIFE_H = 500  # about a month of operation, so that one peak a week is enough
LOAD_RISE = 0.25  # a larger rise in load explains a peak, or a reading's rise towards its limit

# A signal's limit.
AHEAD_H = 3  # enough to stop a turbine from afar, and short enough for a trend to hold

# The outlook.
SLOPE_ERRORS = 2.5  # a healthy residual wanders for weeks, so a trend must clear its standard error by far
SLOPE_DOUBT = 0.3  # faults do not grow evenly, so even a clean trend is this unsure

# The dial.
DIAL_EXPONENT = 0.16  # on real farms, thresholds a tenth lower bring twice the false alarms
CREDIBLE_ALARMS = 6.0  # held-out time that should hold this many can show a rate to within a factor of two
MOST_STRICTER = 1.25  # held-out time has faults that nobody logged, and they must not hide the next one
