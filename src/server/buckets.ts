/** Token buckets by name, for rate limits and allowances. */
import { LRUCache } from "lru-cache";

export interface Bucket {
  /** Below zero it is a debt. */
  level: number;
  at: number;
}

/** Gives the bucket, filled for the time that has passed. A new one is full. */
export type Buckets = (name: string, perSecond: number, size: number) => Bucket;

export function newBuckets(): Buckets {
  const all = new LRUCache<string, Bucket>({ maxSize: 100_000, sizeCalculation: () => 1 });
  return (name, perSecond, size) => {
    const at = performance.now();
    let bucket = all.get(name);
    if (!bucket) {
      bucket = { level: size, at };
      all.set(name, bucket);
    }
    bucket.level = Math.min(size, bucket.level + ((at - bucket.at) * perSecond) / 1000);
    bucket.at = at;
    return bucket;
  };
}
