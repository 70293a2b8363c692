from operating_models.data_poor import data_poor_stock

__all__ = ["data_poor_stock"]
