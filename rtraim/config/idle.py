"""Settings that have no effect beside the others. A user who gave one expects what will not happen."""

from collections.abc import Iterator

from msgspec import structs

from rtraim.config.node import Output, Receiver, parse_caster
from rtraim.config.root import Config
from rtraim.config.values import spelt
from rtraim.gnss.constellations import CONSTELLATIONS

_SEPARATING = ("optimised", "mhss")  # the methods with thresholds on the separations


def idle_settings(config: Config) -> list[str]:
    """A warning for each. A value that is the default anyway gets none, so a printed config is quiet."""
    given = config.effective()
    usual = Config(operation=config.operation, ism=config.ism, limits=config.limits).effective()
    causes = dict(_causes(config))
    return [
        _warning(f"{section}.{key}" + ("" if key == "table" else f" = {spelt(given[section][key])}"), cause)
        for (section, key), cause in causes.items()
        if given[section][key] != usual[section][key]
    ]


def idle_link_settings(receiver: Receiver, output: Output) -> list[str]:
    """The same for the links and files of a command, whose flags are among these settings."""
    is_serial_nmea = bool(output.nmea) and "://" not in (output.nmea or "")
    login = {
        "username": receiver.username,
        "password": receiver.password,
        "password_file": receiver.password_file,
    }
    cases: list[tuple[str, object, str]] = [
        (
            "receiver.baud",
            receiver.baud and "://" in (receiver.port or ""),
            "the receiver is not on a serial port",
        ),
        ("output.nmea_baud", output.nmea_baud and not is_serial_nmea, "NMEA does not go to a serial port"),
        ("output.nmea_best_service", output.nmea_best_service and not output.nmea, "there is no NMEA output"),
        ("output.append", output.append and not (output.solutions or output.record), "no file is written"),
    ]
    if parse_caster(receiver.port or "") is None:
        login["ca_file"] = receiver.ca_file
        cases += [
            (f"receiver.{key}", value, "the port is not an NTRIP stream") for key, value in login.items()
        ]
    return [_warning(setting, cause) for setting, is_idle, cause in cases if is_idle]


def _warning(setting: str, cause: str) -> str:
    return f"{setting} has no effect: {cause}"


def _causes(config: Config) -> Iterator[tuple[tuple[str, str], str]]:
    """Each key that would have no effect, by its section and name, and why."""
    yield from _in_support_data(config)
    integrity, method = config.integrity, config.integrity.method
    follows_ar1 = integrity.temporal == "ar1" and method in _SEPARATING
    by_method, by_model = f"the method is {method}", f"errors.model is {config.errors.model}"
    cases = [
        ("integrity", "separation_faults", method != "separation", by_method),
        ("integrity", "readmit_after_s", not integrity.exclusion, "integrity.exclusion is false"),
        (
            "integrity",
            "correlation_time_s",
            not (follows_ar1 or integrity.fault_free_bounds),
            "only temporal = ar1 uses it, under the methods optimised and mhss",
        ),
        (
            "errors",
            "uncorrected_l5_bias_m",
            config.signals.gps not in ("auto", "l1l5"),
            f"signals.gps is {config.signals.gps}",
        ),
        ("errors", "table", config.errors.model != "table", by_model),
        ("errors", "outside_table", config.errors.model != "table", by_model),
        ("errors", "predicted_cn0_dbhz", config.errors.model in ("airborne", "ed259a"), by_model),
        (
            "budget",
            "n_es_integrity",
            follows_ar1 or integrity.temporal == "snapshot",
            f"integrity.temporal is {integrity.temporal}",
        ),
        ("budget", "n_es_continuity", follows_ar1 and method == "optimised", "integrity.temporal is ar1"),
        ("budget", "fc_thres", method == "optimised", by_method),
        ("budget", "p_exc_thres", method == "optimised", by_method),
        ("budget", "cap_missed_detection", method != "mhss" or follows_ar1, "only mhss without ar1 uses it"),
    ]
    is_off = config.osnma_mode == "off"
    cases += [
        ("osnma", key, is_off, "osnma.mode is off")
        for key in ("merkle_tree", "public_key", "clock", "test_keys")
    ]
    yield from (((section, key), cause) for section, key, is_idle, cause in cases if is_idle)


def _in_support_data(config: Config) -> Iterator[tuple[tuple[str, str], str]]:
    for constellation, support in zip(CONSTELLATIONS.values(), config.support().values(), strict=True):
        section, least_m = constellation.key, constellation.least_broadcast_accuracy_m
        if config.signal_setting(constellation.letter) == "off":
            yield from (((section, key), f"signals.{section} is off") for key in structs.asdict(support))
        elif support.use_broadcast_accuracy:
            cause = f"{constellation.name}'s broadcast accuracy, of {least_m:g} m or more, replaces it unless"
            if support.ura_m < least_m:
                yield (section, "ura_m"), f"{cause} {section}.use_broadcast_accuracy is false"
            if support.ure_m < least_m and support.broadcast_raises_ure:
                yield (section, "ure_m"), f"{cause} {section}.broadcast_raises_ure is false"
        else:
            yield (section, "broadcast_raises_ure"), f"{section}.use_broadcast_accuracy is false"
