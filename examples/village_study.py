"""The paper's village study, with fastlsm's defaults.

python examples/village_study.py FOLDER

FOLDER is the unzipped download from https://doi.org/10.7910/DVN/U3BIHX.
"""

import sys

import numpy as np

import fastlsm

PILOTS = (2, 9, 19, 34, 35, 38, 52, 65, 74, 75)

rng, networks = np.random.default_rng(0), {}
for village in fastlsm.datasets.load_karnataka(sys.argv[1]):
    noise = {f"noise{i}": rng.integers(2, size=len(village.covariates)) for i in range(24)}
    networks[village.number] = village.adjacency, village.covariates.assign(**noise)

pilot = fastlsm.pilot_study({number: networks.pop(number) for number in PILOTS}, random_state=0)
print(pilot)

model = fastlsm.JointLSM(random_state=0)
for name, columns in (("all", slice(None)), ("the kept", pilot.support)):
    aucs = [model.fit(A, Y.loc[:, columns]).summary()["auc"].mean() for A, Y in networks.values()]
    print(f"Mean AUC of {name} covariates in the other {len(aucs)} villages: {np.mean(aucs):.3f}")
