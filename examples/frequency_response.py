"""How far up in frequency each derivative follows the ideal response ω."""

import numpy as np
from matplotlib.figure import Figure
from saving import save

from spheremeans_core import gradient

schemes = {
    "explicit": {},
    "corrected": {"method": "corrected"},
    "implicit, w = 4": {"method": "implicit", "w": 4},
    "implicit, w = 10/3": {"method": "implicit", "w": 10 / 3},
    "implicit, w = 3": {"method": "implicit", "w": 3},
}
impulse = np.zeros(1024)
impulse[0] = 1
omega = 2 * np.pi * np.fft.rfftfreq(len(impulse))[1:]

figure = Figure(figsize=(11, 4.4), layout="constrained")
left, right = figure.subplots(1, 2)
left.plot(omega, omega, "k--", label="ideal")
right.axhspan(-5, 5, color="0.9")
resolved = {}
for name, options in schemes.items():
    response = np.fft.rfft(gradient(impulse, mode="wrap", **options)[0]).imag[1:]
    error = response / omega - 1
    resolved[name] = omega[np.argmax(np.abs(error) > 0.05)]
    print(f"{name}: within 5 % up to a frequency of {resolved[name]:.2f} rad per pixel")
    left.plot(omega, response, label=name)
    right.plot(omega, 100 * error)
left.set(xlabel="ω (rad per pixel)", ylabel="response")
right.set(xlabel="ω (rad per pixel)", ylabel="error (%)", ylim=(-15, 15))
left.legend()
save(figure, "frequency_response")
