from rtraim.messages import Evidence, Fallback, Interference, Position, Solution
from rtraim.node.alerts import Alerts

HERE = Position(0.0, 0.0, 0.0, (6378137.0, 0.0, 0.0))


def raised(*changes):
    alerts = Alerts("n", "live")
    fixed = {"node": "n", "time_utc": None, "gps_week": None, "gps_tow_s": None, "reason": None}
    fixed |= {"operation": "apv1", "hal_m": 40.0, "val_m": 50.0, "state": "available", "position": HERE}
    solutions = (Solution(seq=seq, **(fixed | change)) for seq, change in enumerate(changes))
    return [alert for solution in solutions for alert in alerts.changes(solution)]


def test_each_change_of_state_is_raised_once():
    alerts = raised(
        {}, {}, {"state": "alert", "reason": "a fault"}, {"state": "alert", "reason": "still"}, {}
    )
    assert [(a.seq, a.solution_seq, a.previous_state, a.text, a.severity) for a in alerts] == [
        (1, 0, None, "apv1 available", "info"),
        (2, 2, "available", "alert: a fault", "warning"),
        (3, 4, "alert", "apv1 available", "info"),
    ]


def test_an_exclusion_is_raised_once_even_across_an_outage():
    out, outage = {"excluded": ("G05",)}, {"state": "no_data", "position": None}
    alerts = raised({}, out, out, outage, out, {"readmitted": ("G05",)}, out)
    assert [(a.kind, a.solution_seq) for a in alerts if a.satellite == "G05"] == [
        ("exclusion", 1),
        ("readmission", 5),
        ("exclusion", 6),
    ]


def test_losing_the_fallback_is_raised():
    fallback = Fallback("npa", "available", None, 20.0, None, 556.0, None, None)
    alerts = raised({"state": "unavailable", "fallback": fallback}, {"state": "unavailable"})
    assert [a.text for a in alerts] == ["apv1 unavailable; npa is available", "no fallback is available"]


def on(operation):
    hal_m = {"rnp01": 185.0, "npa": 556.0}[operation]
    fallback = Fallback(operation, "available", None, 20.0, None, hal_m, None, None)
    return {"state": "unavailable", "fallback": fallback}


def test_a_lesser_service_is_raised_at_once_and_a_better_one_when_it_has_held():
    marginal = [on("rnp01"), on("npa")] * 20
    alerts = raised({"state": "unavailable"}, *marginal, *[on("rnp01")] * 15)
    assert [(a.solution_seq, a.severity, a.text) for a in alerts[1:]] == [
        (1, "info", "rnp01 is available as the fallback"),
        (2, "caution", "npa is available as the fallback"),
        (50, "info", "rnp01 is available as the fallback"),
    ]


def test_a_new_cause_of_an_alert_is_raised():
    fault, behind = ({"state": "alert", "cause": cause, "reason": cause} for cause in ("fault", "time"))
    assert [(a.kind, a.text) for a in raised(fault, fault, behind, behind)] == [
        ("state", "alert: fault"),
        ("cause", "alert: time"),
    ]


def sensing(**levels):
    return {"interference": Interference(**levels, evidence=(Evidence("power", "why"),) if levels else ())}


def test_jamming_that_comes_and_goes_is_raised_once_and_ends_after_a_quiet_spell():
    outage = [{"state": "available"}] * 100  # with no measurements
    alerts = raised(sensing(), *[sensing(jamming="indicated"), sensing()] * 50, *outage, *[sensing()] * 40)
    assert [(a.solution_seq, a.kind, a.severity, a.text) for a in alerts[1:]] == [
        (1, "jamming", "caution", "jamming indicated: why"),
        (229, "jamming_ended", "info", "jamming is no longer indicated"),
    ]


def test_suspected_spoofing_is_a_warning_and_ends_with_the_suspicion():
    suspected = sensing(spoofing="suspected") | {"state": "alert", "cause": "spoofing"}
    alerts = raised(sensing(), sensing(spoofing="indicated"), suspected, suspected, sensing())
    assert [(a.solution_seq, a.kind, a.severity) for a in alerts[1:]] == [
        (1, "spoofing", "caution"),
        (2, "spoofing", "warning"),
        (2, "state", "warning"),
        (4, "spoofing_ended", "info"),
        (4, "state", "info"),
    ]
