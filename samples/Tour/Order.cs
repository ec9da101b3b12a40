namespace Tour;

internal sealed record Order(int Id, string City, decimal Amount, string? Coupon = null);
