/* Tests what the library takes from its host: memory, threads, their stacks, and the caller's allocator.
 *
 * Usage: resources [--no-rlimit], where the flag is for valgrind, which needs memory of its own.
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common.h"

/* This program's own allocator fails once `allowed` allocations have been made, unless that is -1. */
static long allowed = -1;
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
static int is_allowed(void) { return allowed < 0 || (allowed > 0 && allowed--); }
void *malloc(size_t size) { return is_allowed() ? __libc_malloc(size) : NULL; }
void *calloc(size_t count, size_t size) { return is_allowed() ? __libc_calloc(count, size) : NULL; }
void *realloc(void *old, size_t size) { return is_allowed() ? __libc_realloc(old, size) : NULL; }

static Bytes text, archive, decoded;

static int round_trip(void) {
    archive.len = archive_bound(text.len), decoded.len = text.len;
    int code = BZ2_bzBuffToBuffCompress(archive.bytes, &archive.len, text.bytes, text.len, 9, 0, 0);
    if (code == BZ_OK) code = BZ2_bzBuffToBuffDecompress(decoded.bytes, &decoded.len, archive.bytes, archive.len, 0, 0);
    CHECK(code == BZ_MEM_ERROR || (code == BZ_OK && memcmp(decoded.bytes, text.bytes, text.len) == 0));
    return code;
}

static void malloc_may_fail_at_any_point(void) {
    int refusals = 0;
    for (long limit = 0; allowed = limit, round_trip() != BZ_OK; limit += 1 + limit / 2) refusals++;
    allowed = -1;
    CHECK(refusals > 3);
}

static int status_of(pid_t child) {
    int status;
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
    return WEXITSTATUS(status);
}

static void the_address_space_may_be_any_size(void) {
    int refusals = 0;
    for (rlim_t limit = 8 << 20;; limit += 3 << 20, refusals++) {
        pid_t child = fork();
        if (child == 0) {
            CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}) == 0);
            _exit(-round_trip());
        }
        int status = status_of(child);
        if (status == BZ_OK) break;
        CHECK(status == -BZ_MEM_ERROR && limit < 128 << 20);
    }
    CHECK(refusals > 3);
}

/* It gives odd addresses, and counts them in `opaque`. Without that, it fails. */
static void *allocate(void *opaque, int count, int size) {
    return opaque ? ++*(int *)opaque, (char *)malloc(count * size + 1) + 1 : NULL;
}

static void release(void *opaque, void *memory) { --*(int *)opaque, free((char *)memory - 1); }

static void the_callers_allocator_is_used(void) {
    int live = 0;
    bz_stream stream = {.bzalloc = allocate, .bzfree = release};
    CHECK(BZ2_bzCompressInit(&stream, 9, 0, 0) == BZ_MEM_ERROR && BZ2_bzDecompressInit(&stream, 0, 0) == BZ_MEM_ERROR);
    stream.opaque = &live;
    CHECK(BZ2_bzCompressInit(&stream, 9, 0, 0) == BZ_OK && live > 0);
    CHECK(BZ2_bzDecompress(&stream) == BZ_PARAM_ERROR && BZ2_bzDecompressEnd(&stream) == BZ_PARAM_ERROR);
    CHECK(BZ2_bzCompressEnd(&stream) == BZ_OK && live == 0);
}

static int thread_count(void) {
    int entries = 0;
    DIR *tasks = opendir("/proc/self/task");
    while (readdir(tasks)) entries++;
    closedir(tasks);
    return entries - 2;
}

/* Returns the threads that there are in the middle of a stream, and a child's code for finishing it. */
static int threads_in_a_stream(int *childs_code) {
    bz_stream stream = {text.bytes, text.len, .next_out = archive.bytes, archive_bound(text.len)};
    CHECK(BZ2_bzCompressInit(&stream, 1, 0, 0) == BZ_OK && BZ2_bzCompress(&stream, BZ_RUN) == BZ_RUN_OK);
    int threads = thread_count();
    pid_t child = fork();
    if (child == 0) {
        alarm(60);
        int code = BZ2_bzCompress(&stream, BZ_FINISH);
        CHECK(BZ2_bzCompressEnd(&stream) == BZ_OK && round_trip() == BZ_OK);
        _exit(code);
    }
    *childs_code = (signed char)status_of(child);
    CHECK(BZ2_bzCompress(&stream, BZ_FINISH) == BZ_STREAM_END && BZ2_bzCompressEnd(&stream) == BZ_OK);
    return threads;
}

/* As in many programs, an empty input is taken for a truncated one. */
static void input_is_left_while_output_is_due(void) {
    archive.len = archive_bound(text.len);
    CHECK(BZ2_bzBuffToBuffCompress(archive.bytes, &archive.len, text.bytes, text.len, 1, 0, 0) == BZ_OK);
    bz_stream stream = {archive.bytes, archive.len, .next_out = decoded.bytes};
    int code = BZ2_bzDecompressInit(&stream, 0, 0);
    while (code == BZ_OK && stream.avail_in > 0) stream.avail_out = 1000, code = BZ2_bzDecompress(&stream);
    CHECK(code == BZ_STREAM_END && stream.total_in_lo32 == archive.len && stream.total_out_lo32 == text.len);
    CHECK(BZ2_bzDecompressEnd(&stream) == BZ_OK);
}

static void *round_trip_in_files(void *unused) {
    FILE *file = tmpfile();
    BZFILE *writer = BZ2_bzdopen(dup(fileno(file)), "w");
    CHECK(round_trip() == BZ_OK && BZ2_bzwrite(writer, text.bytes, text.len) == (int)text.len);
    BZ2_bzclose(writer);
    rewind(file);
    BZFILE *reader = BZ2_bzdopen(dup(fileno(file)), "r");
    CHECK(BZ2_bzread(reader, decoded.bytes, text.len) == (int)text.len);
    BZ2_bzclose(reader);
    fclose(file);
    return unused;
}

static void a_small_stack_is_enough(void) {
    pthread_t thread;
    pthread_attr_t attributes;
    long least = sysconf(_SC_THREAD_STACK_MIN);
    CHECK(pthread_attr_init(&attributes) == 0);
    CHECK(pthread_attr_setstacksize(&attributes, least > 32 << 10 ? least : 32 << 10) == 0);
    CHECK(pthread_create(&thread, &attributes, round_trip_in_files, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

static void *read_for_ever(void *file) { return BZ2_bzread(file, decoded.bytes, 1), NULL; }

static void *write_for_ever(void *file) {
    for (;;) CHECK(BZ2_bzwrite(file, text.bytes, text.len) > 0);
    return NULL;
}

/* The request may come before the thread waits on its pipe, or after. It ends there either way. */
static void a_waiting_thread_can_be_cancelled(void) {
    for (int round = 0; round < 4; round++) {
        int ends[2], writes = round % 2;
        void *result;
        pthread_t thread;
        CHECK(pipe(ends) == 0);
        FILE *file = fdopen(ends[writes], writes ? "w" : "r");
        setbuf(file, NULL);
        BZFILE *stream = writes ? BZ2_bzWriteOpen(NULL, file, 1, 0, 0) : BZ2_bzReadOpen(NULL, file, 0, 0, NULL, 0);
        CHECK(pthread_create(&thread, NULL, writes ? write_for_ever : read_for_ever, stream) == 0);
        usleep(round / 2 * 50000);
        CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED);
        writes ? BZ2_bzWriteClose(NULL, stream, 1, NULL, NULL) : BZ2_bzReadClose(NULL, stream);
        CHECK(fclose(file) == 0 && close(ends[!writes]) == 0);
    }
}

int main(int count, char **arguments) {
    enum { LEN = 1000000 };
    int is_plain = count == 1 || strcmp(arguments[1], "--no-rlimit") != 0, code;
    uint64_t seed = 1;
    CHECK(strstr(BZ2_bzlibVersion(), "bwz"));
    unsetenv("BWZ_THREADS");
    text = sample(&seed, WORDS, LEN);
    archive.bytes = malloc(archive_bound(LEN)), decoded.bytes = malloc(LEN);
    if (is_plain) the_address_space_may_be_any_size();
    the_callers_allocator_is_used();

    text.len = LEN / 4;
    CHECK(threads_in_a_stream(&code) == 1 && code == BZ_STREAM_END);
    input_is_left_while_output_is_due();
    setenv("BWZ_THREADS", "3", 1);
    CHECK(threads_in_a_stream(&code) > 1 && code == BZ_SEQUENCE_ERROR);
    input_is_left_while_output_is_due();
    a_waiting_thread_can_be_cancelled();
    unsetenv("BWZ_THREADS");
    a_waiting_thread_can_be_cancelled();

    for (enum Kind kind = 0; kind < (is_plain ? KINDS : 1); kind++) {
        free(text.bytes);
        text = sample(&seed, kind, is_plain ? LEN : LEN / 20);
        malloc_may_fail_at_any_point();
        a_small_stack_is_enough();
    }
    puts("resources: all is as it should be");
}
