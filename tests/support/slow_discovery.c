/* Preloaded, it holds two of DDS's threads up, as a busy computer does now and then. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <unistd.h>

#define SET_LISTENER \
    "_ZN8eprosima7fastdds3dds17DomainParticipant12set_listenerEPNS1_25DomainParticipantListenerE"

static volatile int callbacks;

/* The discovery thread, inside each callback. ROS can do without the hash that it reads there. */
int rosidl_parse_type_hash_string(const char *text, void *hash)
{
    (void)text;
    (void)hash;
    callbacks++;
    usleep(5000);
    return 0;
}

/* The thread that deletes the participant, until a callback begins, or for half a second. */
int set_listener(void *participant, void *listener) __asm__(SET_LISTENER);
int set_listener(void *participant, void *listener)
{
    void *fast_dds = dlopen("libfastrtps.so.2.14", RTLD_NOW | RTLD_NOLOAD);
    int (*real)(void *, void *) = dlsym(fast_dds, SET_LISTENER);
    int before = callbacks;
    for (int k = 0; k < 500 && callbacks == before; k++)
        usleep(1000);
    return real(participant, listener);
}
