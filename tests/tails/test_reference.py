"""Danish fire losses, against R's packages and the papers' own code."""

import numpy as np
import pytest

import tsrisk


@pytest.mark.parametrize("name", ["u_10", "u_20"])
def test_pot_matches_mev_and_evir(danish, danish_values, name):
    entry = danish_values["gpd"][name]
    tail, mle = tsrisk.fit_tail(danish, "pot", threshold=entry["threshold"]), entry["mle"]["value"]
    assert tail.k == entry["n_exceed"]
    assert (tail.gamma.value, tail.params["scale"]) == pytest.approx((mle["xi"], mle["sigma"]), rel=1e-6)
    levels, risks = entry["riskmeasures_tight"]["arguments"]["p"], entry["riskmeasures_tight"]["value"]
    assert [tail.var(level).value for level in levels] == pytest.approx(risks["var"], rel=1e-6)
    assert [tail.es(level).value for level in levels] == pytest.approx(risks["es"], rel=1e-6)
    published = tsrisk.fit_tail(danish, "pot", threshold=entry["threshold"], variance="published")
    assert published.gamma.se == pytest.approx(entry["mle_evir_tight"]["value"]["se_xi"], rel=1e-6)


@pytest.mark.parametrize("name", ["upot_k109", "upot_k254"])
def test_upot_matches_its_authors(danish, danish_values, name):
    entry = danish_values["papers"][name]
    tail = tsrisk.fit_tail(danish, "upot", k=entry["k"], rho=entry["rho"], guard=False, variance="published")
    plain, es = tsrisk.fit_tail(danish, "pot", k=entry["k"]), tail.es(entry["level"])
    ours = {
        "threshold": tail.threshold,
        "xi_mle": tail.params["shape_mle"],
        "sigma_mle": tail.params["scale_mle"],
        "A": tail.params["A"],
        "xi": tail.gamma.value,
        "sigma": tail.params["scale"],
        "es_uncorrected": plain.es(entry["level"]).value,
        "es": es.value,
        "published_se": es.se,
    }
    assert ours == pytest.approx({key: entry[key] for key in ours}, rel=1e-6)
    assert es.upper == pytest.approx(entry["es"] + 1.959964 * entry["published_se"], rel=1e-6)  # their (21)
    assert tail.var(entry["level"]).value == plain.var(entry["level"]).value


def test_ctm_matches_hoga(danish, danish_values):
    entry = danish_values["papers"]["ctm_k109"]
    k, level = entry["k"], entry["level"]
    tail = tsrisk.fit_tail(danish, "ctm", k=k, variance="published")
    ours = [tail.gamma.value, tail.var(level).value, tail.es(level).value, k * tail.gamma.se**2]
    assert ours == pytest.approx([entry[key] for key in ("gamma", "var", "es", "published_sigma2")], rel=1e-6)
    margin = 1.644854 * np.sqrt(entry["published_sigma2"] / k) * np.log(k / (danish.size * (1 - level)))
    assert tail.var(level, 0.9).lower == pytest.approx(entry["var"] * np.exp(-margin), rel=1e-6)  # (16), with σ̂
