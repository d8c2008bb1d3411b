description: An iiwa on a free-floating spacecraft of 200 kg
sources: ["The catalogue's iiwa. The spacecraft is assumed."]
model: iiwa
mount: spacecraft
vehicle: {mass: 200}
