"""QuantLib's Monte Carlo engines on our problems. Usage: peer.py <problem> <samples> <seed>. It prints JSON."""
import json
import sys
import time
from functools import partial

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


def bermudan(stocks, samples, seed):
    """Least squares on its default basis, with a fifth as many paths to fit the rule as to price it."""
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, DAYS))
    processes = [ql.BlackScholesMertonProcess(spot(), curve(0.1), curve(0.05), volatility) for _ in range(stocks)]
    identity = [[float(i == j) for j in range(stocks)] for i in range(stocks)]
    option = ql.BasketOption(
        ql.MaxBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, 100)),
        ql.BermudanExercise([TODAY + 120 * k for k in range(1, 10)]),
    )
    option.setPricingEngine(
        ql.MCAmericanBasketEngine(
            ql.StochasticProcessArray(processes, identity),
            "pseudorandom",
            timeSteps=9,
            antitheticVariate=True,
            requiredSamples=samples,
            nCalibrationSamples=samples // 5,
            seed=seed,
        )
    )
    return option


def up_and_out(samples, seed):
    """One step, with the bridge's chance of an exit, which is its best setting."""
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.25, DAYS))
    process = ql.BlackScholesMertonProcess(spot(), curve(0), curve(0.05), volatility)
    option = ql.BarrierOption(
        ql.Barrier.UpOut, 130, 0, ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(TODAY + 360)
    )
    option.setPricingEngine(
        ql.MCBarrierEngine(
            process, "pseudorandom", timeSteps=1, antitheticVariate=True, requiredSamples=samples, seed=seed
        )
    )
    return option


PROBLEMS = {"upAndOut": up_and_out, "hestonLong": heston_long, "bermudan2": partial(bermudan, 2), "bermudan5": partial(bermudan, 5)}

option = PROBLEMS[sys.argv[1]](int(sys.argv[2]), int(sys.argv[3]))
started = time.perf_counter()
value = option.NPV()
print(json.dumps({"value": value, "halfWidth": 1.96 * option.errorEstimate(), "seconds": time.perf_counter() - started}))
