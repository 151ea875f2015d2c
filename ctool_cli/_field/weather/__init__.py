"""From a weather service's download, or any table of weather, to monthly values."""
