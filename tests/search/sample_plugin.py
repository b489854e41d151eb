def climb(problem, rng, budget, batch=5, step=0.2):
    keys = rng.uniform(problem.lower, problem.upper, (batch, problem.size))
    while True:
        best = keys[problem.evaluate(keys)[:, 1].argmin()]
        keys = best + rng.normal(0, step, keys.shape)
        keys[0] = best
