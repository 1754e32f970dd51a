package dev.ringlet.io;

import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.SequencedSet;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The slabs that some of the threads allocate from, so that loops rarely meet at one lock. Thread-safe. */
final class PoolShard {
    private final SlabStore store;
    // Slabs with a free chunk, by the logarithm of their chunk size. An empty one stays only while it is alone.
    private final List<SequencedSet<Slab>> open = Stream.<SequencedSet<Slab>>generate(LinkedHashSet::new)
            .limit(Integer.numberOfTrailingZeros(SlabStore.SLAB_BYTES))
            .toList();
    // Holds full slabs too, whose phantom references must stay reachable.
    private final Set<Slab> all = new HashSet<>();
    private long bytesInUse;
    private long buffersInUse;

    PoolShard(SlabStore store) {
        this.store = store;
    }

    /** Returns null if the chunk needs a new slab and the limit allows none. */
    synchronized @Nullable Chunk take(IoBuffer owner, int chunkBytes, @Nullable Runnable onFree, boolean pastLimit) {
        SequencedSet<Slab> candidates = openSlabs(chunkBytes);
        if (candidates.isEmpty()) {
            SlabStore.Block block = store.take(Math.max(chunkBytes, SlabStore.SLAB_BYTES), pastLimit);
            if (block == null) {
                return null;
            }
            Slab slab = new Slab(this, block, chunkBytes);
            all.add(slab);
            candidates.add(slab);
        }
        Slab slab = candidates.getFirst();
        Chunk chunk = slab.take(owner, onFree);
        if (slab.isFull()) {
            candidates.remove(slab);
        }
        bytesInUse += chunkBytes;
        buffersInUse++;
        return chunk;
    }

    synchronized void recycle(Chunk chunk) {
        Slab slab = chunk.slab;
        SequencedSet<Slab> candidates = openSlabs(slab.chunkBytes);
        if (slab.isFull()) {
            candidates.add(slab);
        }
        slab.recycle(chunk);
        bytesInUse -= slab.chunkBytes;
        buffersInUse--;
        if (slab.isEmpty() && (candidates.size() > 1 || slab.chunkBytes >= SlabStore.SLAB_BYTES)) {
            retire(slab, candidates);
        }
    }

    synchronized void replace(Chunk chunk) {
        chunk.slab.record(chunk);
    }

    /** Hands every empty slab back to the store. */
    synchronized void trim() {
        for (SequencedSet<Slab> candidates : open) {
            candidates.stream().filter(Slab::isEmpty).toList().forEach(slab -> retire(slab, candidates));
        }
    }

    synchronized long bytesInUse() {
        return bytesInUse;
    }

    synchronized long buffersInUse() {
        return buffersInUse;
    }

    private void retire(Slab slab, SequencedSet<Slab> candidates) {
        candidates.remove(slab);
        all.remove(slab);
        store.giveBack(slab.block);
    }

    // A chunk that fills a slab is never left open, so all such sizes can share the otherwise unused first set.
    private SequencedSet<Slab> openSlabs(int chunkBytes) {
        return open.get(chunkBytes >= SlabStore.SLAB_BYTES ? 0 : Integer.numberOfTrailingZeros(chunkBytes));
    }
}
