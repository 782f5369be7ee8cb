/* Serves calls of the kernel that it is linked with, for tests/foreign.py.
 *
 * A request is a name, the counts of buffers and of pointers, each buffer (size, address modulo
 * 64, bytes), and each pointer (buffer, offset, target buffer, target offset). The first buffer
 * holds the arguments. The reply is the result, and then the buffers. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int64_t i64;
typedef struct { i64 size, padding; char *bytes; } buffer;
typedef struct { i64 buffer, offset, target, target_offset, original; char *place, *address; } pointer;

#define FOUR(x) x, x, x, x
#define FROM(i) a[i], a[i + 1], a[i + 2], a[i + 3]
typedef int function(FOUR(i64), FOUR(i64), FOUR(i64), FOUR(i64), FOUR(i64));

static void receive(void *bytes, size_t size)
{
    if (fread(bytes, 1, size, stdin) != size) exit(1);
}

int main(void)
{
    for (char name[64]; fread(name, sizeof name, 1, stdin); fflush(stdout)) {
        i64 count, pointer_count;
        receive(&count, sizeof count), receive(&pointer_count, sizeof pointer_count);
        buffer *buffers = calloc(count, sizeof *buffers);
        /* Each has an allocation of its own, so that the sanitizers see where it ends. */
        for (buffer *b = buffers; b < buffers + count; b++) {
            receive(b, 2 * sizeof(i64));
            if (posix_memalign((void **)&b->bytes, 64, b->padding + b->size)) return 1;
            receive(b->bytes += b->padding, b->size);
        }
        pointer *pointers = calloc(pointer_count + 1, sizeof *pointers);
        for (pointer *p = pointers; p < pointers + pointer_count; p++) {
            receive(p, 4 * sizeof(i64));
            p->place = buffers[p->buffer].bytes + p->offset;
            p->address = buffers[p->target].bytes + p->target_offset;
            memcpy(&p->original, p->place, 8), memcpy(p->place, &p->address, 8);
        }
        function *called = (function *)dlsym(RTLD_DEFAULT, name);
        if (!called) return fprintf(stderr, "the kernel has no function %s\n", name), 1;
        const i64 *a = (const i64 *)buffers->bytes;
        const i64 result = called(FROM(0), FROM(4), FROM(8), FROM(12), FROM(16));
        /* Fresh memory may hold words that only look like pointers, which the call overwrites. */
        for (pointer *p = pointers; p < pointers + pointer_count; p++)
            if (!memcmp(p->place, &p->address, 8)) memcpy(p->place, &p->original, 8);
        fwrite(&result, sizeof result, 1, stdout);
        for (buffer *b = buffers; b < buffers + count; b++)
            fwrite(b->bytes, 1, b->size, stdout), free(b->bytes - b->padding);
        free(buffers), free(pointers);
    }
    return 0;
}
