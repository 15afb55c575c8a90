"""Covariates of real networks that are known to relate."""

import numpy as np
import pandas as pd
from scipy.io import loadmat

from fastlsm import JointLSMLasso, pilot_study, read_network
from fastlsm.datasets import load_karnataka


def relates_by(A, Y, **params):
    return JointLSMLasso(random_state=0, **params).fit(A, Y).summary()["relates_by"]


def test_home_ownership_in_a_village(data_folder):
    (village,) = load_karnataka(data_folder / "karnataka", [60])
    assert relates_by(village.adjacency, village.households)["ownrent"].startswith("mixing")


def test_unlike_words_are_adjacent(data_folder):
    data = read_network(data_folder / "adjnoun/adjnoun.gml")
    assert relates_by(data.adjacency, data.covariates)["value"] == "mixing"


def test_web_pages_link_across_classes(data_folder):
    folder = data_folder / "wisconsin"
    pages = pd.read_csv(folder / "wisconsin_nodes.txt", sep="\t", index_col=0)
    A = read_network(folder / "wisconsin_edges.txt").adjacency
    assert "mixing" in relates_by(A, pages[["label"]].astype("category"))["label"]


def test_partners_are_hubs(data_folder):
    folder = data_folder / "twitch_fr"
    users = pd.read_csv(folder / "musae_FR_target.csv").drop_duplicates("new_id")
    A = read_network(folder / "musae_FR_edges.csv").adjacency
    assert relates_by(A, users.set_index("new_id"))["partner"].startswith("activity")


def test_dormitory_and_school_relate_beyond_the_year(data_folder):
    saved, rng = loadmat(data_folder / "johns_hopkins/JohnsHopkins55.mat"), np.random.default_rng(0)
    table = pd.DataFrame(saved["local_info"][:, 4:], columns=["dormitory", "year", "school"])
    table = table.mask(table == 0).astype("category")
    proxies = rng.random((len(table), 10)) < rng.random((40, 10))[table["year"].cat.codes]
    table = table.join(pd.DataFrame(proxies).add_prefix("proxy"))
    found = relates_by(saved["A"], table, adjust_for=["year"])
    assert list(found.index[found != ""]) == ["dormitory", "school"]


def test_ten_village_pilots_keep_the_real_covariates_and_drop_noise(data_folder):
    villages, rng = load_karnataka(data_folder / "karnataka"), np.random.default_rng(0)

    def with_noise(A, Y):
        coins = pd.DataFrame(rng.integers(2, size=(len(Y), 24)), Y.index)
        return A, Y.join(coins.add_prefix("coin"))

    pilots = (
        [with_noise(*villages[v]) for v in rng.choice(75, 10, replace=False)] for _ in range(20)
    )
    kept = np.mean([pilot_study(networks, random_state=0).support for networks in pilots], axis=0)
    assert kept[:8].sum() >= 7.2 and kept[8:].sum() <= 0.5
