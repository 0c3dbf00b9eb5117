// Made-up tables to try the service on. They are seeded, so a sample is the same every time.

function generator(seed) {
  const uniform = () => {
    seed = (seed * 48_271) % 2_147_483_647; // Park and Miller's minimal standard.
    return seed / 2_147_483_647;
  };
  const normal = (mean, deviation) =>
    mean + deviation * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal };
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function blobs({ normal }) {
  const centers = [
    [18, 24],
    [30, 68],
    [52, 42],
    [58, 86],
    [80, 18],
    [88, 60],
  ];
  const rows = centers.flatMap(([x, y], index) =>
    times(220 + 30 * index, () => [normal(x, 5.2).toFixed(2), normal(y, 5.6).toFixed(2)]),
  );
  return [["x", "y"], ...rows];
}

function customers({ uniform, normal }) {
  const segments = [
    [23, 19_000, 9, 14, "free"],
    [41, 64_000, 5, 120, "family"],
    [33, 98_000, 14, 48, "gold"],
    [69, 38_000, 3, 42, "basic"],
  ];
  const rows = segments.flatMap(([age, income, visits, basket, plan], segment) =>
    times(200, (index) => [
      1001 + 200 * segment + index,
      Math.max(18, normal(age, 4)).toFixed(0),
      normal(income, income / 7).toFixed(0),
      Math.max(0, normal(visits, 1.5)).toFixed(1),
      normal(basket, basket / 6).toFixed(2),
      uniform() < 0.8 ? plan : "basic",
    ]),
  );
  return [["customer_id", "age", "income", "visits_per_month", "basket", "plan"], ...rows];
}

function grid({ uniform, normal }) {
  const rows = times(36, (cell) => {
    const [x, y] = [cell % 6, Math.floor(cell / 6)].map((line) => 10 * line + 3 * uniform());
    return times(150, () => [normal(x, 1.4).toFixed(2), normal(y, 1.4).toFixed(2)]);
  });
  return [["x", "y"], ...rows.flat()];
}

export const SAMPLES = [
  { title: "Six blobs", note: "2 columns. Let it find k.", name: "blobs.csv", make: blobs },
  {
    title: "Customers",
    note: "An id, a category and numbers in different units.",
    name: "customers.csv",
    make: customers,
  },
  {
    title: "A hard grid",
    note: "36 clusters. See which methods find them all.",
    name: "grid.csv",
    make: grid,
    settings: { k: 36, init: ["auto", "k-means++", "random"] },
  },
];

export function sampleFile({ name, make }) {
  const lines = make(generator(20_240_229)).map((row) => `${row.join(",")}\n`);
  return new File(lines, name, { type: "text/csv" });
}
