"""All PyBullet code: the world, the servos and the runner."""
