"""The `convection-diffusion` preset in Dedalus 3, in 2D or 3D. Needs Dedalus, but not radtool.

Takes one JSON argument with the case's numbers and the settings. Prints the CPU seconds of the
time stepping and u_rms at t = 1, 2, ... as JSON.

The unknowns are u, and the departures of ln(rho) and of T/T_bot from the n = 1 polytrope. Sound,
viscosity and conduction are implicit about it. Each equation is multiplied by the polytrope's
temperature, so that the coefficients are polynomials and the matrices narrow.
"""

import json
import logging
import math
import sys
import time

import dedalus.public as d3
import numpy as np


def build(p):
    sides = "xy" if p.get("ny") else "x"
    coords = d3.CartesianCoordinates(*sides, "z")
    dist = d3.Distributor(coords, dtype=np.float64)
    level = tuple(
        d3.RealFourier(coords[axis], p[f"n{axis}"], (0, p["lx"]), dealias=p["dealias"])
        for axis in sides
    )
    zbasis = d3.ChebyshevT(coords["z"], p["nz"], (0, p["d"]), dealias=p["dealias"])
    *places, z = dist.local_grids(*level, zbasis)
    *sideways, ez = coords.unit_vector_fields(dist)
    lnrho, T = (dist.Field(name=name, bases=(*level, zbasis)) for name in ("lnrho", "T"))
    u = dist.VectorField(coords, name="u", bases=(*level, zbasis))
    tau_T1, tau_T2 = (dist.Field(bases=level) for _ in range(2))
    tau_u1, tau_u2 = (dist.VectorField(coords, bases=level) for _ in range(2))

    top, d, nu, gamma = p["T_top"], p["d"], p["viscosity"], p["gamma"]
    slope, RT, chi = (top - 1) / d, p["RT"], p["chi"]
    T0 = dist.Field(bases=zbasis)
    T0["g"] = 1 + slope * z

    def lift(field):
        return d3.Lift(field, zbasis.derivative_basis(1), -1)

    def strain(gradient):
        return gradient + d3.transpose(gradient)

    grad_u, grad_T = d3.grad(u) + ez * lift(tau_u1), d3.grad(T) + ez * lift(tau_T1)
    div_u, w = d3.trace(grad_u), ez @ u
    viscous = T0 * (d3.div(grad_u) + d3.grad(div_u) / 3)
    viscous += slope * (ez @ strain(grad_u) - 2 / 3 * div_u * ez)
    force = RT * (T0 * (d3.grad(T) + T0 * d3.grad(lnrho)) + slope * T * ez)
    # One object for each product's factors, so that each is transformed once.
    du, dlnrho, dT, expansion = d3.grad(u), d3.grad(lnrho), d3.grad(T), d3.div(u)
    shear, grid_T0 = strain(du), d3.Grid(T0).evaluate()
    heating = (gamma - 1) * nu / RT * (d3.trace(shear @ du) - 2 / 3 * expansion**2)

    problem = d3.IVP([lnrho, u, T, tau_u1, tau_u2, tau_T1, tau_T2])
    problem.add_equation((T0 * (d3.dt(lnrho) + div_u) + slope * w, -grid_T0 * (u @ dlnrho)))
    problem.add_equation(
        (
            T0 * d3.dt(u) + force - nu * viscous + lift(tau_u2),
            grid_T0 * (nu * dlnrho @ shear - u @ du - (RT * T + 2 / 3 * nu * expansion) * dlnrho),
        )
    )
    problem.add_equation(
        (
            T0 * (d3.dt(T) + slope * w + (gamma - 1) * T0 * div_u)
            - chi * d3.div(grad_T)
            + lift(tau_T2),
            grid_T0 * (heating - u @ dT - (gamma - 1) * T * expansion)
            + chi * (np.exp(-lnrho) - 1) * d3.lap(T),
        )
    )
    for wall in (0, d):
        problem.add_equation((w(z=wall), 0))
        for unit in sideways:
            problem.add_equation(((ez @ d3.grad(unit @ u))(z=wall), 0))
    problem.add_equation((T(z=0), 0))
    warming = T(z=d) / top
    problem.add_equation(
        (
            (ez @ d3.grad(T))(z=d) / -slope + 4 * warming,
            -(warming**2) * (6 + warming * (4 + warming)),
        )
    )
    solver = problem.build_solver(getattr(d3, p["stepper"]))
    wave = np.sin(np.pi * z / d)
    for place in places:
        wave = wave * np.cos(2 * np.pi * p["cells"] * place / p["lx"])
    T["g"] = p["amplitude"] * (1 + slope * z) * wave
    return solver, d3.Average(u @ u)


def main():
    logging.disable(logging.INFO)
    p = json.loads(sys.argv[1])
    solver, mean_square = build(p)
    u_rms, seconds = [], 0.0
    for unit, steps in enumerate(p["steps"]):
        for step in range(steps):
            start = time.process_time()
            solver.step(1 / steps)
            if unit or step:  # the first step sets up the transforms: start-up
                seconds += time.process_time() - start
        u_rms.append(math.sqrt(abs(mean_square.evaluate()["g"].item())))
        if not u_rms[-1] < 1e3:
            break
    print(json.dumps({"seconds": seconds, "u_rms": u_rms}))


if __name__ == "__main__":
    main()
