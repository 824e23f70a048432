"""QuantLib's Monte Carlo engines on our problems. Usage: peer.py <problem> <samples> <seed>. It prints JSON."""
import json
import sys
import time

import QuantLib as ql

TODAY = ql.Date(1, 1, 2020)
DAYS = ql.Actual360()
ql.Settings.instance().evaluationDate = TODAY


def curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def spot():
    return ql.QuoteHandle(ql.SimpleQuote(100))


def heston_long(samples, seed):
    """Andersen's quadratic-exponential scheme with its martingale correction, on 80 steps."""
    process = ql.HestonProcess(curve(0), curve(0), spot(), 0.04, 0.5, 0.04, 1.0, -0.9)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(TODAY + 3600))
    option.setPricingEngine(
        ql.MCEuropeanHestonEngine(
            process, "pseudorandom", timeSteps=80, antitheticVariate=True, requiredSamples=samples, seed=seed
        )
    )
    return option


PROBLEMS = {"hestonLong": heston_long}

option = PROBLEMS[sys.argv[1]](int(sys.argv[2]), int(sys.argv[3]))
started = time.perf_counter()
value = option.NPV()
print(json.dumps({"value": value, "halfWidth": 1.96 * option.errorEstimate(), "seconds": time.perf_counter() - started}))
