"""Against the worked examples of Allen et al. (1998), FAO Irrigation and Drainage Paper 56."""

import numpy as np
import pytest

from coupler import InputError
from coupler_hydro.weather.pet import choose_method, potential_evapotranspiration, sun, wind_at_two_metres

# Example 18, Uccle on 6 July. Its vapour pressure is 1.409 kPa, of 1.997 at saturation.
UCCLE = {"tmin": 12.3, "tmax": 21.5, "humidity": 100 * 1.409 / 1.997, "wind": 2.078}
# Example 20, Lyon in July, where only temperatures are known.
LYON = {"tmin": 14.8, "tmax": 26.6}


def pet(method, weather, latitude=50.8, day=187, elevation=100.0, warming=0.0):
    given = {"temperature": (weather["tmin"] + weather["tmax"]) / 2} | weather
    series = {name: np.array([value]) for name, value in given.items()}
    place = (latitude, np.array([day]), np.array([elevation]), np.zeros(1))
    return potential_evapotranspiration(method, series, *place, warming).item()


@pytest.mark.parametrize(
    ("latitude", "day", "radiation", "daylight"), [(-20, 246, 32.2, 11.7), (50.8, 187, 41.09, 16.1)]
)
def test_the_sun(latitude, day, radiation, daylight):
    assert np.ravel(sun(latitude, np.array([day]))) == pytest.approx([radiation, daylight], abs=0.05)


def test_wind_is_brought_down_to_two_metres():
    assert wind_at_two_metres(2.78, 10) == pytest.approx(2.078, abs=0.002)


@pytest.mark.parametrize("light", [{"sunshine": 9.25}, {"radiation": 22.07}])
def test_penman_monteith_with_all_data(light):
    assert pet("penman_monteith", UCCLE | light) == pytest.approx(3.88, abs=0.005)


def test_penman_monteith_and_hargreaves_from_temperatures_alone():
    assert pet("penman_monteith", LYON, 45.72, 196, 200.0) == pytest.approx(4.56, abs=0.01)
    assert pet("hargreaves", LYON, 45.72, 196, 200.0) == pytest.approx(5.0, abs=0.05)


def test_priestley_taylor_and_oudin_from_the_terms_printed_for_uccle():
    equilibrium = 0.122 / (0.122 + 0.0666) * 13.28 / 2.45
    assert pet("priestley_taylor", UCCLE | {"sunshine": 9.25}) == pytest.approx(1.26 * equilibrium, abs=0.01)
    assert pet("oudin", UCCLE) == pytest.approx(41.09 / 2.45 * (16.9 + 5) / 100, abs=0.005)


def test_given_pet_grows_with_warming_as_hargreaves_does():
    growth = pet("hargreaves", LYON, warming=3) / pet("hargreaves", LYON)
    assert pet("given", LYON | {"pet": 4.0}) == 4
    assert pet("given", LYON | {"pet": 4.0}, warming=3) == pytest.approx(4 * growth)


@pytest.mark.parametrize("method", ["hargreaves", "priestley_taylor", "penman_monteith", "oudin"])
@pytest.mark.parametrize("latitude", [90, -90, 75])
def test_polar_night_and_day_give_small_numbers(method, latitude):
    assert 0 <= pet(method, {"tmin": -45.0, "tmax": -35.0, "sunshine": 0.0}, latitude, 355) < 1


def test_the_method_follows_the_data():
    assert choose_method("auto", {"pet", "tmin", "tmax"}) == "given"
    assert choose_method("auto", {"tmin", "tmax"}) == "hargreaves"
    assert choose_method("auto", {"temperature"}) == "oudin"
    for method in ("given", "penman_monteith"):
        with pytest.raises(InputError, match=f"'{method}' needs"):
            choose_method(method, {"temperature"})
