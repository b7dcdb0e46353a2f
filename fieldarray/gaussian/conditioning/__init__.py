"""Fields that honour measurements, by Matheron's rule."""
