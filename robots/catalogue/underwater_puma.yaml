description: A PUMA 560 on an underwater vehicle of 200 kg
sources: ["The catalogue's PUMA 560. The vehicle and its hydrodynamics are assumed."]
model: puma560
mount: underwater
vehicle: {mass: 200}
